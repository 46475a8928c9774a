"""RLUS, r-local unlabeled sensing (Abbasi, Tasissa and Aeron, 2021)."""

import numpy as np

from unshuffle.assignment.balanced import match_balanced
from unshuffle.assignment.matcher import Matcher
from unshuffle.methods.problem import Estimate, Problem
from unshuffle.numerics.arrays import Floats
from unshuffle.numerics.blocks import Blocks


def fit(problem: Problem) -> Estimate:
    """Stage A completes the block sums to d equations; stage B takes one Frank–Wolfe step."""
    pairing = problem.identity
    if problem.blocks.count > 1:
        pairing = problem.match(problem.design @ _complete_block_sums(problem))
    fitted = problem.design @ problem.refit(pairing)
    gradient = np.zeros_like(fitted)
    for rows in problem.blocks:
        gradient[rows] = fitted[rows] @ (fitted[pairing[rows]].T @ problem.responses[rows])
    pairing = match_balanced(problem.responses, gradient, problem.blocks)
    return Estimate(problem.refit(pairing), pairing)


def _complete_block_sums(problem: Problem) -> Floats:
    """Add, one at a time, the matched pair whose equation lowers ‖Y − B X‖_F the most."""
    design, responses, labels = problem.design, problem.responses, problem.blocks.index
    coef = problem.block_sum_fit()
    missing = design.shape[1] - problem.blocks.count
    if missing <= 0:
        return coef
    known = problem.block_sum_svd()[2]
    # Its orthonormal columns span the directions that the equations so far say nothing about.
    unknown = np.linalg.qr(known.T, mode="complete")[0][:, len(known) :]
    gram, negligible = design.T @ design, 1e-20 * np.sum(design**2, axis=1)
    moments = design.T @ responses
    # Both run block after block and lose a row of the same block each round, so they stay aligned.
    free_responses = free_design = problem.blocks.order
    for _ in range(missing):
        blocks = Blocks.from_labels(labels[free_design], len(free_design))
        predictions = design @ coef
        partners = free_design[Matcher(responses[free_responses], blocks)(predictions[free_design])]
        novel = design[partners] @ unknown
        lengths = np.vecdot(novel, novel)
        usable = (blocks.sizes[blocks.index] > 1) & (lengths > negligible[partners])
        if not usable.any():
            break
        rows, partners = free_responses[usable], partners[usable]
        # Each candidate moves X by the rank-one matrix direction ⊗ miss.
        directions = novel[usable] / lengths[usable, None]
        misses = responses[rows] - predictions[partners]
        slope = np.vecdot(directions @ (unknown.T @ (moments - gram @ coef)), misses)
        hessian = unknown.T @ gram @ unknown
        curvature = np.vecdot(directions @ hessian, directions) * np.vecdot(misses, misses)
        best = np.argmin(curvature - 2 * slope)
        coef = coef + np.outer(unknown @ directions[best], misses[best])
        unknown = unknown @ np.linalg.qr(directions[best, :, None], mode="complete")[0][:, 1:]
        free_responses = free_responses[free_responses != rows[best]]
        free_design = free_design[free_design != partners[best]]
        problem.tick()
    return coef
