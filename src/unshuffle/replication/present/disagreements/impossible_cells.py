"""Some cells break r2 = r2_oracle · (1 − error_frobenius²), so no run can match them."""

from unshuffle.replication.present.disagreements.finding import (
    MISPRINT,
    Cause,
    Finding,
    Place,
    graded,
)
from unshuffle.replication.present.evidence import PRINTED, Evidence

NEEDS = ["table2/*/oracle"]
CLAIMED = [("ames", "oracle"), ("ames", "l2-reg"), ("ftp", "rlus")]


def examine(evidence: Evidence) -> Finding:
    rows, causes, table = {}, dict[Place, Cause](), evidence.published.table
    for (row, method, metric), error in table.items():
        oracle = f"table2/{row}/oracle"
        if metric != "error" or not (evidence.has(oracle) or (row, method) in CLAIMED):
            continue
        data, best = evidence.record(oracle).data, evidence.mean(oracle, "r2")
        # For a matrix of rank at most m, ‖·‖₂ ≤ ‖·‖_F ≤ √m ‖·‖₂.
        ratio = data.oracle_norms["spectral"] / data.oracle_norms["frobenius"]
        high = best * (1 - (max(error - PRINTED, 0) * ratio) ** 2)
        low = best * (1 - data.shape["m"] * ((error + PRINTED) * ratio) ** 2)
        if not low - PRINTED <= table[row, method, "r2"] <= high + PRINTED:
            bounds = f"r2 must lie in {low:.2f} to {high:.2f}"
            rows[row, method] = [f"{row} {method}", bounds, evidence.printed(row, method)]
            text = f"No run gives this pair: with an error of {error:.2f}, {bounds}"
            causes[row, method, "r2"] = causes[row, method, "error"] = Cause(MISPRINT, text)
            if method == "oracle":
                causes[row, method, "error"] = Cause(
                    MISPRINT, "The oracle's error is 0 by definition"
                )
    remark = "Every published cell of the rows that were run was tested; these are all that fail."
    return Finding(
        graded(MISPRINT, *(cell in rows for cell in CLAIMED)),
        list(rows.values()),
        remark,
        causes=causes,
    )
