"""One look for each method, in every table and figure."""

from pathlib import Path
from typing import TYPE_CHECKING, Any
from zlib import crc32

from unshuffle.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colour-blind-safe palette. Methods that share a colour never share a panel.
STYLES = {
    "altmin-r": ("#D55E00", "o"),
    "altmin-k": ("#D55E00", "s"),
    "spectral": ("#0072B2", "^"),
    "rlus": ("#009E73", "D"),
    "l2-reg": ("#E69F00", "v"),
    "biconvex": ("#CC79A7", "P"),
    "ds-plus": ("#56B4E9", "X"),
    "altmin-restarts": ("#0072B2", "<"),
    "stochastic-altmin": ("#009E73", ">"),
    "soft-em": ("#000000", "*"),
}


def style(method: str) -> dict[str, Any]:
    colour, marker = STYLES.get(method, ("#777777", "dhp8"[crc32(method.encode()) % 4]))
    return {"color": colour, "marker": marker, "markersize": 7 if marker == "*" else 4.5}


def save(figure: "Figure", paths: list[Path]) -> None:
    """Write PDF or PNG files, without dates, so that reruns are identical."""
    for path in paths:
        metadata = {"CreationDate": None} if path.suffix == ".pdf" else {}
        with replacing(path) as partial:
            figure.savefig(partial, format=path.suffix[1:], dpi=130, metadata=metadata)
