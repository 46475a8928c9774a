"""The printed ames altmin-r cell depends on the two arbitrary columns of the authors' B."""

from unshuffle.replication.present.disagreements.finding import (
    CONSISTENT,
    Cause,
    Finding,
    Place,
    graded,
)
from unshuffle.replication.present.evidence import Evidence, cut

DETERMINED, COMPLETED = "table2/ames/altmin-r", "replay/ames-columns/altmin-r"
NEEDS = [DETERMINED, COMPLETED]


def examine(evidence: Evidence) -> Finding:
    rows, causes = [], dict[Place, Cause]()
    printed = {key: evidence.published.table["ames", "altmin-r", key] for key in ("r2", "error")}
    runs = evidence.record(COMPLETED).runs
    hits = sum(all(cut(run.scores[key]) == printed[key] for key in printed) for run in runs)
    remark = (
        f"{hits} of {len(runs)} random choices of the two arbitrary columns give the printed "
        "pair, cut after two decimals"
    )
    for metric, number in printed.items():
        ours = f"{evidence.mean(DETERMINED, metric):.3f}"
        rows.append([metric, ours, evidence.span(COMPLETED, metric), f"{number:.2f}"])
        if evidence.agreement(evidence.scores(COMPLETED, metric), number):
            causes["ames", "altmin-r", metric] = Cause(CONSISTENT, remark, "arbitrary columns")
    central = f"central {evidence.values.rule.central:.0%} with random columns"
    header = ("metric", "Table 2", central, "published")
    grade = graded(CONSISTENT, len(causes) == len(printed))
    return Finding(grade, rows, f"{remark}.", header, causes)
