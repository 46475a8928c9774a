"""The ames rlus and l2-reg cells look swapped."""

from unshuffle.replication.present.disagreements.evidence import Evidence, Finding, verdict

RUNS = {method: f"table2/ames/{method}" for method in ("rlus", "l2-reg", "naive")}
NEEDS = RUNS.values()


def examine(evidence: Evidence) -> Finding:
    rows = [evidence.beside(f"ames {each}", name, "ames", each) for each, name in RUNS.items()]
    parts = [
        not evidence.agrees(RUNS["rlus"], "ames", "rlus", "r2"),
        evidence.agrees(RUNS["rlus"], "ames", "l2-reg", "r2"),
        *(evidence.agrees(RUNS["l2-reg"], "ames", "rlus", metric) for metric in ("r2", "error")),
    ]
    remark = "A swap does not explain the printed error of 0.89, which claim 2 covers."
    return Finding(verdict(*parts), rows, remark)
