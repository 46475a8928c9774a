"""ftp's altmin-r cell fits another recipe than the rest of its row."""

from unshuffle.replication.present.disagreements.evidence import Evidence, Finding, verdict

# The recipe, the method, and whether the claim has it agree with the printed cell.
NEEDS = {
    "table2/ftp/altmin-r": ("this row's recipe", "altmin-r", False),
    "table2/ftp/naive": ("this row's recipe", "naive", True),
    "disagreements/ftp-latest-altmin": ("latest recipe", "altmin-r", True),
    "disagreements/ftp-latest-naive": ("latest recipe", "naive", False),
}


def examine(evidence: Evidence) -> Finding:
    rows, parts = [], []
    for name, (recipe, method, expected) in NEEDS.items():
        sizes = "n = {n}, s = {s}, r_max = {r_max}".format(**evidence.record(name).data.shape)
        rows.append(evidence.beside(f"{method}, {recipe} ({sizes})", name, "ftp", method))
        parts.append(evidence.agrees(name, "ftp", method, "r2") == expected)
    return Finding(verdict(*parts), rows)
