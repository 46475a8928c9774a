"""Two printed sizes are wrong, and the caption's metrics are not the computed ones."""

from math import sqrt

from unshuffle.replication.present.disagreements.finding import MISPRINT, Finding, graded
from unshuffle.replication.present.evidence import Evidence

AIR, METHODS = "air-qty-month-day", ("rlus", "l2-reg", "altmin-r")
NEEDS = ["table2/*/oracle", *(f"table2/{AIR}/{method}" for method in METHODS)]


def examine(evidence: Evidence) -> Finding:
    rows, parts, table = [], [], evidence.published.table
    for row, size in (("ames", "d"), (AIR, "m")):
        found = evidence.record(f"table2/{row}/oracle").data.shape[size]
        printed = evidence.published.shapes[row][size]
        rows.append([f"{row}: {size}", str(found), str(printed)])
        parts.append(found != printed)

    def compare(label: str, computed: float, captioned: float, printed: float) -> None:
        rows.append([f"{label} as captioned", f"{computed:.3f}, {captioned:.3f}", f"{printed:.2f}"])
        parts.append(abs(computed - printed) < abs(captioned - printed))

    r2 = evidence.mean("table2/scm/oracle", "r2")
    compare("scm oracle: r2 with squares, and", r2, 1 - sqrt(1 - r2), table["scm", "oracle", "r2"])
    for method in METHODS:
        name, label = f"table2/{AIR}/{method}", f"{AIR} {method}: spectral error, and Frobenius"
        spectral, frobenius = evidence.mean(name, "error"), evidence.mean(name, "error_frobenius")
        compare(label, spectral, frobenius, table[AIR, method, "error"])
    return Finding(graded(MISPRINT, *parts), rows)
