"""ADMM on two copies of the pairing (Zhang, Slawski and Li, 2019), block by block."""

import numpy as np

from unshuffle.assignment.dense import least_cost_pairing
from unshuffle.errors import ProblemTooLargeError
from unshuffle.methods.options import Count, Positive
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.numerics.arrays import Indices

MAX_BLOCK = 2_000


def fit(problem: Problem, *, rho: Positive = 1.0, max_iter: Count = 50) -> Estimate:
    """Maximise ⟨Y Yᵀ P₂ Π, P₁⟩ subject to P₁ = P₂, with Π the projector on the span of B."""
    if problem.blocks.largest > MAX_BLOCK:
        raise ProblemTooLargeError("biconvex", MAX_BLOCK, "rows a block", problem.blocks.largest)
    first = second = _sorted_start(problem)
    # The multiplier μ = ρ Σ (P₁ − P₂) is sparse, so it is kept as the list of its terms.
    firsts: list[Indices] = []
    seconds: list[Indices] = []
    converged = False
    while not converged and len(firsts) < max_iter:
        first = _update(problem, second, rho, dearer=firsts, cheaper=[*seconds, second])
        second = _update(problem, first, rho, dearer=seconds, cheaper=[*firsts, first])
        firsts.append(first)
        seconds.append(second)
        converged = np.array_equal(first, second)
        problem.tick()
    return Estimate(problem.refit(first), first, len(firsts), converged)


def _sorted_start(problem: Problem) -> Indices:
    """Sort row means against each other, rising or falling, whichever agrees more."""
    blocks = problem.blocks
    response_means, design_means = problem.responses.mean(axis=1), problem.design.mean(axis=1)
    candidates = np.empty((2, len(design_means)), dtype=np.int64)
    candidates[:, blocks.sort(response_means)] = [
        blocks.sort(design_means),
        blocks.sort(-design_means),
    ]
    return candidates[np.argmax(np.abs(design_means[candidates] @ response_means))]


def _update(
    problem: Problem, other: Indices, rho: float, dearer: list[Indices], cheaper: list[Indices]
) -> Indices:
    """Minimise ⟨−Y Yᵀ P_other Π + ρ (Σ dearer − Σ cheaper), P⟩."""
    fitted = problem.design @ problem.refit(other)
    position = np.empty_like(other)
    pairing = np.empty_like(other)
    terms = np.array([*dearer, *cheaper])
    signs = np.repeat([rho, -rho], [len(dearer), len(cheaper)])[:, None]
    for rows in problem.blocks:
        local = position[rows] = np.arange(len(rows))
        cost = -problem.responses[rows] @ fitted[rows].T
        np.add.at(cost, (local, position[terms[:, rows]]), signs)
        pairing[rows] = rows[least_cost_pairing(cost)]
    return pairing
