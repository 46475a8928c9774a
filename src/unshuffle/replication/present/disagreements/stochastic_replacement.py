"""stochastic-altmin's poor curve comes from replacing y (panel e)."""

from unshuffle.replication.present.disagreements.evidence import CURVES, Evidence, Finding, verdict

NEEDS = {
    "figure3/e/stochastic-altmin": "stochastic-altmin, replacing y",
    "disagreements/stochastic-keeping-y": "stochastic-altmin, keeping y",
    "figure3/e/altmin-k": "altmin-k",
}


def examine(evidence: Evidence) -> Finding:
    curves = [evidence.curve(label, name, "stochastic-altmin") for name, label in NEEDS.items()]
    replacing, keeping, altmin = curves
    is_like_altmin = abs(keeping.height - altmin.height) < abs(keeping.height - replacing.height)
    outcome = verdict(replacing.gap < keeping.gap, is_like_altmin)
    return Finding(outcome, [curve.row() for curve in curves], "", CURVES)
