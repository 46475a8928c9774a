"""Two files tied by keys or by candidate pairs: real data, synthetic coverage, gaps, scale."""

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from shared import cases, panels
from shared.printing import print_table
from shared.synthetic import simulate
from shared.timing import cost

import unshuffle
from unshuffle.numerics.arrays import Floats


def panel_fits(waves: panels.Waves) -> Iterator[tuple[str, float, float, float]]:
    """Yield each fit's name, its slope over the true one, whether it covers, and its width."""
    earlier, later, truth = waves.earlier, waves.later, waves.true_slope
    keys = [wave[waves.keys] for wave in (earlier, later)]
    joined = [each.astype(str).agg("|".join, axis=1) for each in keys]
    for name, (first, second), overlap in (
        ("no overlap given", keys, None),
        ("true overlap given", keys, waves.overlap),
        ("true overlap, keys joined in one", joined, waves.overlap),
    ):
        known = {"blocks": first, "response_blocks": second, "overlap": overlap}
        fit = unshuffle.fit(earlier["value"], later["value"], **known)
        low, high = fit.conf_int()[0] / truth
        yield name, fit.coef[0] / truth, low <= 1 <= high, high - low
    yield "a random linking", fit.plain.coef[0] / truth, np.nan, np.nan


def real_panels(group: str, _: int) -> Iterator[list[str]]:
    results = pd.DataFrame(
        [fit for waves in panels.consecutive_waves(group) for fit in panel_fits(waves)],
        columns=["fit", "ratio", "covered", "width"],
    )
    for name, each in results.groupby("fit", sort=False):
        cells = [f"{each['ratio'].mean():.2f}", f"{(each['ratio'] - 1).abs().mean():.3f}", "", ""]
        if each["width"].notna().all():
            cells[2:] = (
                f"{each['covered'].astype(int).sum()} of {len(each)}",
                f"{each['width'].median():.2f}",
            )
        yield [name, *cells]


def cut_in_two(case: cases.Case, lost: float, seed: int) -> list[float]:
    """Random blocks of 6, from which each file loses a share of the people."""
    rng = np.random.default_rng([seed, *case.data.encode()])
    design, responses = cases.draw(case, rng)
    labels, (first, second) = np.arange(len(design)) // 6, rng.random((2, len(design))) > lost
    smaller = np.minimum(np.bincount(labels, first), np.bincount(labels, second))
    known = {"response_blocks": labels[second], "overlap": np.sum(first & second) / smaller.sum()}
    fits = [
        unshuffle.fit(design[first], responses[second], labels[first], method, **known)
        for method in ("naive", "moments", "soft-em")
    ]
    target, (low, high) = (
        unshuffle.fit(design, responses, method="naive").coef,
        fits[-1].conf_int().T,
    )
    covered = np.mean((low <= target) & (target <= high))
    return [*(cases.error(design, fit.coef, target) for fit in fits), covered]


def regressions(_: int) -> Iterator[list[str]]:
    for (name, group), lost in product(
        {"suite": cases.SUITE, "unseen": cases.UNSEEN}.items(), (0.04, 0.25)
    ):
        draws = [cut_in_two(case, lost, seed) for case in group for seed in range(100, 110)]
        *errors, covered = np.mean(draws, axis=0)
        yield [name, f"{lost:.0%}", *(f"{each:.3f}" for each in errors), f"{covered:.1%}"]


def unequal_files(
    seed: int, overlap: float, m: int, noise: float, between: float
) -> tuple[dict[str, Any], Floats]:
    """150 blocks with 1 to 10 rows a side. `between` is the spread of the blocks' mean designs."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 11, size=(2, 150))
    shared = rng.binomial(sizes.min(axis=0), overlap)
    people = sizes.sum(axis=0) - shared
    labels = np.repeat(np.arange(150), people)
    place = np.arange(len(labels)) - (np.cumsum(people) - people)[labels]
    design = rng.normal(size=(len(labels), 3)) + between * rng.normal(size=(150, 3))[labels]
    coef = rng.normal(size=(3, m))
    coef /= np.linalg.norm(coef, axis=0)
    responses = 1 + design @ coef + noise * rng.normal(size=(len(labels), m))
    first, second = place < sizes[0][labels], place >= (people - sizes[1])[labels]
    files = {"design": design[first], "responses": responses[second], "blocks": labels[first]}
    return files | {"response_blocks": labels[second], "overlap": overlap}, coef


def coverage(instances: int) -> Iterator[list[Any]]:
    settings = [(0.5, 0.0, instances), (1.5, 0.7, instances // 3)]
    for (noise, between, count), overlap, m in product(settings, (1.0, 0.8, 0.6), (1, 3)):
        results = []
        for seed in range(1000, 1000 + count):
            files, coef = unequal_files(seed, overlap, m, noise, between)
            fit = unshuffle.fit(**files, seed=seed)
            low, high = np.moveaxis(fit.conf_int(), -1, 0)
            error = np.linalg.norm(fit.coef - coef) / np.sqrt(m)
            results.append([np.mean((low <= coef) & (coef <= high)), error])
        covered, error = np.mean(results, axis=0)
        yield [noise, between, overlap, m, count, f"{covered:.1%}", f"{error:.3f}"]


def gaps(instances: int) -> Iterator[list[Any]]:
    for m, noise in product((1, 3), (0.5, 1.5)):
        errors = []
        for seed in range(instances // 3):
            data = simulate(seed, n=2000, m=m, block=20, noise=noise)
            kept = np.random.default_rng([seed, 1]).random((2, 2000)) >= 0.02
            fits = (
                unshuffle.fit(
                    data.design[first],
                    data.responses[second],
                    data.labels[first],
                    response_blocks=data.labels[second],
                )
                for first, second in (kept | True, kept)
            )
            errors.append([np.linalg.norm(fit.coef - data.coef) / np.sqrt(m) for fit in fits])
        whole, gappy = np.mean(errors, axis=0)
        yield [m, noise, f"{whole:.3f}", f"{gappy:.3f}", f"{gappy / whole:.2f}"]


def candidate_fit(n_rows: int) -> Any:
    """Synthetic groups of four people whom the linker confuses, so four candidates a row."""
    data, rng = simulate(0, n=n_rows, block=4, share=0.4), np.random.default_rng(1)
    responses = np.repeat(np.arange(n_rows), 4)
    design = responses // 4 * 4 + np.tile(np.arange(4), n_rows)
    chances = np.where(design == responses, 0.9, 0.3) * rng.uniform(0.9, 1, len(design))
    return lambda: (
        unshuffle.fit(data.design, data.responses, links=(design, responses, chances)).stderr
    )


def scaling(_: int) -> Iterator[list[str]]:
    candidate_fit(400)()
    (quick, small), (slow, large) = (cost(candidate_fit(rows)) for rows in (25_000, 250_000))
    yield [
        "100,000 → 1,000,000",
        f"{quick:.1f} → {slow:.1f} s ({slow / quick:.1f}×)",
        f"{small:.0f} → {large:.0f} MB ({large / small:.1f}×)",
    ]


PARTS = {
    **{
        group: (
            [f"{group} panels", "slope / true", "mean error", "covered", "median width"],
            partial(real_panels, group),
        )
        for group in panels.PANELS
    },
    "regressions": (
        ["cases", "lost from each file", "a random linking", "moments", "default", "covered"],
        regressions,
    ),
    "coverage": (
        ["synthetic: noise", "between", "overlap", "m", "instances", "covered", "error"],
        coverage,
    ),
    "gaps": (["synthetic: m", "noise", "complete", "2% missing", "ratio"], gaps),
    "scaling": (["synthetic candidates", "time with standard errors", "memory"], scaling),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", unshuffle.IdentificationWarning)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--instances", type=int, default=300)
    arguments = parser.parse_args()
    for part in arguments.parts:
        header, rows = PARTS[part]
        print_table(header, rows(arguments.instances))
