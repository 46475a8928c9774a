import os
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
# Where real data is looked for: the mirror, then what the workflow has downloaded.
DATA_FOLDERS = [
    Path(os.environ.get("UNSHUFFLE_MIRROR") or REPOSITORY.parent / "shared" / "datasets"),
    REPOSITORY / "data" / "raw",
]


class RealData:
    """`real_data / name` is the path of a file, and skips the test if there is none."""

    def __init__(self, folders=DATA_FOLDERS):
        self.folders = folders

    def __truediv__(self, name):
        for folder in self.folders:
            if (folder / name).exists():
                return folder / name
        pytest.skip(f"needs {name}, in UNSHUFFLE_MIRROR, ../shared/datasets or data/raw")
