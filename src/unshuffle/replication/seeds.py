"""Seeds that depend on an experiment's name, and so not on job order or core count."""

from unshuffle.replication.records import digest


def derive_seed(seed: int, *name: object) -> int:
    """Return 48 bits, which any JSON reader holds exactly."""
    return int(digest([seed, *name])[:12], 16)
