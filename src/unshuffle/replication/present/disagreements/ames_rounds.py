"""ames's altmin-r cell needs more rounds than the 1% stop rule allows."""

from unshuffle.replication.present.disagreements.evidence import PRINTED, Evidence, Finding, verdict

NEEDS = ["table2/ames/altmin-r", "disagreements/ames-ten-rounds"]


def examine(evidence: Evidence) -> Finding:
    rounds = {name: evidence.record(name).runs[0].n_iter for name in NEEDS}
    rows = [
        evidence.beside(f"after {rounds[name]} rounds", name, "ames", "altmin-r") for name in NEEDS
    ]
    error = evidence.published.table["ames", "altmin-r", "error"]
    early, late = (abs(evidence.mean(name, "error") - error) for name in NEEDS)
    stops_sooner = rounds[NEEDS[0]] < rounds[NEEDS[1]]
    return Finding(verdict(stops_sooner, early > PRINTED, late <= PRINTED), rows)
