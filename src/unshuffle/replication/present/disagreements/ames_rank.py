"""The ames features are collinear, so two columns of its B are arbitrary."""

from unshuffle.replication.present.disagreements.evidence import Evidence, Finding, verdict

NEEDS = {
    "table2/ames/altmin-r": "this machine's SVD, as in Table 2",
    "disagreements/ames-other-svd": "another valid SVD",
    "disagreements/ames-rank-27": "only the 27 determined columns",
}


def examine(evidence: Evidence) -> Finding:
    rows = [
        evidence.beside(f"altmin-r with {label}", name, "ames", "altmin-r")
        for name, label in NEEDS.items()
    ]
    data = evidence.record("table2/ames/altmin-r").data
    remark = f"The {data.shape['d']} centred features have rank {data.rank}."
    return Finding(verdict(data.rank < data.shape["d"]), rows, remark)
