"""Panel d was drawn at SNR 100, not at the 1e10 of the authors' latest script."""

from unshuffle.replication.present.disagreements.evidence import (
    CURVES,
    PRINTED,
    Evidence,
    Finding,
    verdict,
)

NEEDS = {
    "figure3/d/spectral": ("spectral", "100"),
    "disagreements/noise-free-spectral": ("spectral", "1e10"),
    "figure3/d/altmin-k": ("altmin-k", "100"),
    "disagreements/noise-free-altmin": ("altmin-k", "1e10"),
}


def examine(evidence: Evidence) -> Finding:
    curves = [evidence.curve(f"{who}, SNR {snr}", name, who) for name, (who, snr) in NEEDS.items()]
    rows, gaps = [curve.row() for curve in curves], [curve.gap for curve in curves]
    advantage = (sum(gaps[1::2]) - sum(gaps[::2])) / 2
    if abs(advantage) < PRINTED:
        remark = "Both levels fit the saved curves equally, so the choice does not matter."
        return Finding("not decidable by a run", rows, remark, CURVES)
    remark = "Runs show which level the saved curves follow, not what the script says."
    return Finding(verdict(advantage > 0), rows, remark, CURVES)
