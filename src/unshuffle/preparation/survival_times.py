"""Times that differ only by round-off, and rows that were never at risk."""

import numpy as np

from unshuffle.numerics.arrays import Flags, Floats

# Of the times' mean size, as in R's survival package.
ROUND_OFF = float(np.sqrt(np.finfo(float).eps))


def tied(times: Floats) -> Floats:
    """Give each run of nearly equal times its first value, so that 50.1 + 0.2 is 50.3."""
    distinct = np.unique(times[np.isfinite(times)])
    is_tied = np.diff(distinct) <= ROUND_OFF * np.abs(distinct).sum() / max(len(distinct), 1)
    if not is_tied.any():
        return times
    starts = distinct[np.append(True, ~is_tied)]
    moves, times = np.isin(times, distinct[1:][is_tied]), times.copy()
    times[moves] = starts[np.searchsorted(starts, times[moves]) - 1]
    return times


def tie_times(responses: Floats, follow_up: Floats | None) -> tuple[Floats, Floats | None]:
    """The responses' last column is the event, and the others are times."""
    width, ends = responses.shape[1] - 1, [] if follow_up is None else [follow_up]
    times = tied(np.column_stack([responses[:, :width], *ends]))
    return np.hstack([times[:, :width], responses[:, width:]]), times[:, -1] if ends else None


def has_no_time_at_risk(responses: Floats) -> Flags:
    """The responses are (entry, exit, event)."""
    entries, exits = tied(responses[:, :2]).T
    return np.asarray(entries == exits)
