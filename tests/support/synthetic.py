from types import SimpleNamespace

import numpy as np


def linked_data(seed=0, n=400, d=3, m=2, block=10, share=1.0, noise=0.3):
    """Synthetic data with intercept 1, made without any of the package's code."""
    rng = np.random.default_rng(seed)
    design, coef = rng.normal(size=(n, d)), rng.normal(size=(d, m))
    coef /= np.linalg.norm(coef, axis=0)
    labels, loose, pairing = np.arange(n) // (block or n), rng.random(n) < share, np.arange(n)
    for label in np.unique(labels):
        rows = np.flatnonzero((labels == label) & loose)
        pairing[rows] = rng.permutation(rows)
    responses = (1 + design @ coef + noise * rng.normal(size=(n, m)))[pairing]
    blocks = labels if block else None
    return SimpleNamespace(
        args=(design, responses, blocks),
        design=design,
        responses=responses,
        blocks=blocks,
        coef=coef,
        pairing=pairing,
    )
