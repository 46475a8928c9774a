"""The printed ftp row comes from a run with a slip in the sums of one-row blocks."""

from unshuffle.replication.present.disagreements.finding import (
    MISPRINT,
    REPRODUCED,
    Cause,
    Finding,
    Place,
    graded,
)
from unshuffle.replication.present.evidence import Evidence, cut
from unshuffle.replication.present.ftp_run import SLIP, SUMMING, equals_saved, replayed

NEEDS = ["replay/ftp-replay/*", "replay/ftp-no-slip/*"]


def examine(evidence: Evidence) -> Finding:
    rows, causes, ours = [], dict[Place, Cause](), replayed(evidence)
    for (method, metric), number in ours.items():
        printed = evidence.published.table["ftp", method, metric]
        saved = evidence.published.ftp_run[method, metric]
        text = f"Our replay of the authors' run gives {number:.4f}"
        if method in SUMMING:
            mended = evidence.mean(f"replay/ftp-no-slip/{method}", metric)
            text += f", and {mended:.4f} without their slip in the block sums"
            numbers = (f"{each:.4f}" for each in (saved, number, mended))
            rows.append([f"{method} {metric}", f"{printed:.2f}", *numbers])
        if equals_saved(evidence, method, metric):
            misprint = Cause(
                MISPRINT, f"The authors saved {saved:.4f}, which our replay also gives"
            )
            as_run = Cause(REPRODUCED, text, "slip in their code" if method in SUMMING else "")
            is_printed = cut(number) == printed
            causes["ftp", method, metric] = as_run if is_printed else misprint
    remark = (
        f"Our replay equals {len(causes)} of the {len(ours)} values that the authors saved. "
        f"{SLIP} The target replay shows the whole row."
    )
    header = ("value", "printed", "saved", "our replay", "without the slip")
    return Finding(graded(REPRODUCED, len(causes) == len(ours)), rows, remark, header, causes)
