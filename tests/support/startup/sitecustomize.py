"""Run by each Python that a test starts. Collecting garbage is a third of Snakemake's start."""

import atexit
import gc

gc.set_threshold(100_000)
atexit.register(gc.freeze)
