"""Whether a published value agrees with a set of runs, and in what way."""

from collections.abc import Iterable
from statistics import fmean, stdev

from unshuffle.replication.records.settings import VerdictRule

SPREAD = "within the spread of shuffles"


def near(rule: VerdictRule) -> str:
    return f"within {rule.tolerance:g}"


def agreements(cell: list[tuple[list[float], float]], rule: VerdictRule) -> list[str]:
    """Say how each (scores, published value) of one cell agrees; "" where it does not.

    A published cell is one shuffle. If one of its values lies outside our runs, the cell is not a
    draw from them, and their spread vouches for none of its values.
    """
    found = [_agreement(scores, published, rule) for scores, published in cell]
    is_a_draw = all(found) or rule.deviations is not None
    return [each if is_a_draw or each != SPREAD else "" for each in found]


def _agreement(scores: list[float], published: float, rule: VerdictRule) -> str:
    distance = abs(published - fmean(scores))
    if distance <= rule.tolerance:
        return near(rule)
    if rule.deviations is not None:
        sd = stdev(scores) if len(scores) > 1 else 0
        return SPREAD if distance <= rule.tolerance + rule.deviations * sd else ""
    low, high = central_range(scores, rule)
    return SPREAD if low - rule.rounding <= published <= high + rule.rounding else ""


def central_range(scores: list[float], rule: VerdictRule) -> tuple[float, float]:
    ordered, tail = sorted(scores), int(len(scores) * (1 - rule.central) / 2 + 1e-9)
    return ordered[tail], ordered[-1 - tail]


def explain(rule: VerdictRule) -> str:
    opening = f"A published value is reproduced if it is {near(rule)} of our mean, or {SPREAD}: "
    if rule.deviations is not None:
        return f"{opening}{near(rule)} + {rule.deviations:g} sd of the mean."
    return (
        f"{opening}inside the central {rule.central:.0%} of our single runs, give or take "
        f"{rule.rounding:g}, with no other value of its cell outside."
    )


def tally(found: Iterable[str | None], noun: str, rule: VerdictRule) -> str:
    """Count agreements. None stands for a value that was not compared."""
    compared = [each for each in found if each is not None]
    return (
        f"{compared.count(near(rule))} of {len(compared)} {noun} are reproduced {near(rule)}, "
        f"{compared.count(SPREAD)} more are {SPREAD}, and {compared.count('')} differ."
    )
