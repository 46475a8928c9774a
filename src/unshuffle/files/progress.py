"""Progress bars, for work that lasts over a second on a terminal."""

from typing import Any

from tqdm import tqdm

from unshuffle.text import printable

DELAY = 1.0  # seconds


def progress_bar(title: str, **style: Any) -> tqdm:
    return tqdm(desc=printable(title), delay=DELAY, leave=False, disable=None, **style)


def reading_bar(name: str, size: int) -> tqdm:
    return progress_bar(f"reading {name}", total=size, unit="B", unit_scale=True)
