"""The ames rlus pair looks reversed, and l2-reg's error is ordinary for the authors' penalty."""

from unshuffle.replication.present.disagreements.finding import (
    CONSISTENT,
    Cause,
    Finding,
    Place,
    graded,
)
from unshuffle.replication.present.evidence import PRINTED, Evidence

RLUS, FROBENIUS = "table2/ames/rlus", "disagreements/ames-l2-frobenius"
NEEDS = [RLUS, FROBENIUS]


def examine(evidence: Evidence) -> Finding:
    table, pair = evidence.published.table, evidence.pair(RLUS)
    rows = [["rlus", pair, evidence.printed("ames", "rlus")]]
    causes: dict[Place, Cause] = {}
    is_reversed = all(
        abs(evidence.mean(RLUS, ours) - table["ames", "rlus", theirs]) < PRINTED
        for ours, theirs in (("r2", "error"), ("error", "r2"))
    )
    if is_reversed:
        text = f"The printed pair is our {pair} to two decimals, in reverse order"
        cause = Cause(CONSISTENT, text, "pair reversed")
        causes |= {("ames", "rlus", "r2"): cause, ("ames", "rlus", "error"): cause}
    remark = "This is inference: we do not have the authors' run of this row."
    if not evidence.has(FROBENIUS):
        remark += f" l2-reg was not tested, for want of {FROBENIUS}."
        return Finding(graded(CONSISTENT, is_reversed), rows, remark, causes=causes)

    errors, printed = evidence.scores(FROBENIUS, "error"), table["ames", "l2-reg", "error"]
    label = "l2-reg with the Frobenius penalty, mean"
    rows.append([label, evidence.pair(FROBENIUS), evidence.printed("ames", "l2-reg")])
    count = sum(each >= printed for each in errors)
    reached = (
        f"With the Frobenius penalty of the authors' code, {count} of {len(errors)} shuffles "
        f"have an error of {printed:.2f} or more"
    )
    if is_ordinary := bool(evidence.agreement(errors, printed)):
        causes["ames", "l2-reg", "error"] = Cause(CONSISTENT, reached, "other penalty")
        reached += ". So the misprint in that cell (disagreement 2) is likely its r2"
    grade = graded(CONSISTENT, is_reversed, is_ordinary)
    return Finding(grade, rows, f"{reached}. {remark}", causes=causes)
