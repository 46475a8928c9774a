"""The ames features are collinear, so two columns of the authors' B are arbitrary."""

from unshuffle.replication.present.disagreements.evidence import (
    Evidence,
    Finding,
    NotRunError,
    verdict,
)

# Release 0.1 had the 29 columns in Table 2, and the 27 as the run `ames-rank-27`.
NEEDS = [
    "table2/ames/altmin-r",
    *(f"disagreements/ames-{run}" for run in ("29", "other-svd", "rank-27")),
]
FILLED_BY = {"svd": "this machine's SVD", "seeded": "another valid SVD"}


def examine(evidence: Evidence) -> Finding:
    rows, rank, widest = {}, evidence.record(NEEDS[0]).data.rank, 0
    for name in filter(evidence.has, NEEDS):
        data = evidence.record(name).data
        d, widest = data.shape["d"], max(widest, data.shape["d"])
        label = (
            f"{d} columns of {FILLED_BY[data.recipe.null_directions]}"
            if d > rank
            else f"the {d} determined columns"
        )
        rows[label] = evidence.beside(f"altmin-r on {label}", name, "ames", "altmin-r")
    if len(rows) < 2:
        raise NotRunError(NEEDS[1])
    remark = f"The {widest} centred features have rank {rank}."
    return Finding(verdict(rank < widest), list(rows.values()), remark)
