"""A job's peak memory, from which the rules' declared resources are set."""

import re
import resource
from pathlib import Path


def peak_memory_mb() -> int:
    # On Linux, getrusage would count the memory of the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return round(int(re.findall(r"VmHWM:\s*(\d+)", status.read_text())[0]) / 2**10)
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
