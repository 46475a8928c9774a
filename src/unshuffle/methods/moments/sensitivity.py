"""The coefficients against the assumed rate."""

from dataclasses import replace

import numpy as np

from unshuffle.arrays import Floats
from unshuffle.linkage.base import Belief
from unshuffle.methods.moments.adjusted import Adjusted
from unshuffle.methods.moments.regression import Regression
from unshuffle.methods.problem import Problem


def vary(problem: Problem, belief: Belief) -> tuple[Floats, Floats, Floats]:
    """Return the assumed levels, and for each the moment fit's terms and standard errors."""
    regression, linkage = Regression(problem), belief.linkage
    rows = []
    for doubt in linkage.doubts(belief):
        fit = Adjusted.at(regression, replace(belief, doubt=float(doubt)))
        if fit.belief.doubt == doubt:
            rows.append((linkage.level(float(doubt)), fit.terms, fit.errors()))
    levels, terms, errors = map(np.array, zip(*rows, strict=True))
    return levels, terms, errors
