"""The ames features are collinear, so two columns of the authors' B are arbitrary."""

from unshuffle.replication.present.disagreements.finding import CONSISTENT, Finding, graded
from unshuffle.replication.present.evidence import Evidence

ORACLE = "table2/ames/oracle"
NEEDS = [ORACLE]


def examine(evidence: Evidence) -> Finding:
    data = evidence.record(ORACLE).data
    features = data.steps[-1].parameters.get("features", data.rank)
    rows = [["centred features", str(features)], ["their rank", str(data.rank)]]
    remark = (
        f"The authors keep a singular vector for each feature. Those beyond the rank are made of "
        f"rounding errors, and differ between processors. Table 2 keeps {data.shape['d']}, and "
        "disagreement 5 shows what the others can change."
    )
    return Finding(graded(CONSISTENT, data.rank < features), rows, remark, ("what", "this run"))
