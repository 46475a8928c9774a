"""Reconcile pairs' probabilities with the fact that a row has at most one partner."""

import numpy as np

from unshuffle.arrays import Floats, Indices

# No pair, and no row's having a partner, is taken as surer than 1 − SLACK.
SLACK = 1e-6
ROUNDS = 60
MAX_BOOST = 100.0
# Probabilities that promise a partner to more than this share of a file are taken as inflated.
CROWDED = 0.95


def one_to_one(responses: Indices, design: Indices, given: Floats) -> tuple[Floats, Floats]:
    """Return each pair's probability, and the weight that it has in the prior over sets of links.

    If no row's probabilities sum to over 1 in one of the files, they already allow for rivals, and
    are kept. Otherwise the linker judged each pair alone. Its odds are then the weights, times one
    factor that keeps the expected number of links, and belief propagation gives the probabilities.
    """
    chances = given * (1 - SLACK)
    odds, is_kept = chances / (1 - chances), False
    totals = [np.bincount(side, given) for side in (responses, design)]
    for side, total in zip((responses, design), totals, strict=True):
        if total.max() <= 1.02:  # probabilities are often rounded
            chances = chances / np.maximum(total, 1)[side]
            unused = np.maximum(1 - np.bincount(side, chances)[side], 1e-3 * (1 - chances))
            odds, is_kept = odds * (1 - chances) / unused, True
    if is_kept:
        return chances / np.maximum(np.bincount(responses, chances), 1)[responses], odds

    # Calibrated probabilities add up to the number of links; inflated ones are capped by row.
    wanted = float(given.sum())
    if wanted > CROWDED * min(map(len, totals)):
        wanted = min(float(np.minimum(total, 1).sum()) for total in totals)
    boost, free = 1.0, np.ones(len(given))
    for _ in range(ROUNDS):
        # After Williams and Lau (2014): `free` is the chance that no rival holds the design row.
        offers = boost * odds * free
        total = 1 + np.bincount(responses, offers)[responses]
        chances, bids = offers / total, boost * odds / (total - offers)
        free = 1 / (1 + np.bincount(design, bids)[design] - bids)
        boost = float(np.clip(boost * (wanted / chances.sum()) ** 3, 1, MAX_BOOST))
    return chances, boost * odds
