import os
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
MIRROR = Path(os.environ.get("UNSHUFFLE_MIRROR") or REPOSITORY.parent / "shared" / "datasets")
