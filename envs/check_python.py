"""Stop `make` early where the pins have no wheels. Any Python 3 can run this."""

import platform
import sys

if not (3, 11) <= sys.version_info[:2] <= (3, 13):
    found = platform.python_version()
    sys.exit(f"The pins need Python 3.11 to 3.13, not {found}: make PYTHON=python3.13")
if (platform.system(), platform.machine()) == ("Darwin", "x86_64"):
    sys.exit("Numba has no wheels for Intel macOS. On Apple silicon, use an arm64 Python.")
