"""`python -P bootstrap.py MODULE …` is `python -m MODULE …` with this unshuffle importable.

A conda environment holds only the pins. Putting the package's parent on the path could bring the
packages of another environment with it.
"""

import runpy
import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

BOOTSTRAP = Path(__file__).resolve()

if __name__ == "__main__":
    spec = PathFinder.find_spec("unshuffle", [str(BOOTSTRAP.parents[2])])
    assert spec and spec.loader
    sys.modules["unshuffle"] = module_from_spec(spec)
    spec.loader.exec_module(sys.modules["unshuffle"])
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
