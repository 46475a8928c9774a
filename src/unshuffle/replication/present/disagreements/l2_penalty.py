"""The saved l2-reg curves follow a Frobenius penalty; the row penalty is better (panel d)."""

from unshuffle.replication.present.disagreements.evidence import CURVES, Evidence, Finding, verdict

NEEDS = {
    "disagreements/l2-frobenius": "Frobenius penalty",
    "figure3/d/l2-reg": "row penalty",
    "disagreements/l2-weaker": "row penalty with 0.3 λ",
}
REMARK = "Runs show which variant the saved curve follows, not what the authors' code says."


def examine(evidence: Evidence) -> Finding:
    curves = [evidence.curve(label, name, "l2-reg") for name, label in NEEDS.items()]
    frobenius, by_rows, weaker = curves
    is_nearest = frobenius.gap <= min(by_rows.gap, weaker.gap)
    outcome = verdict(is_nearest, by_rows.height < frobenius.height, weaker.height < by_rows.height)
    return Finding(outcome, [curve.row() for curve in curves], REMARK, CURVES)
