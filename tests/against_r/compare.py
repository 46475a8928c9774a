"""Compare with R's survey, survival and clubSandwich on seeded synthetic designs.

Run `python tests/against_r/compare.py`, with Rscript, those packages and jsonlite installed.
With `--store`, R's answers for the first designs are kept for test_stored_answers.py.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

import unshuffle

HERE = Path(__file__).parent
STORED, N_STORED = HERE / "answers.json", 24
FAMILIES = ["gaussian", "logistic", "trials", "poisson", "gamma", "cox"]
# The largest relative difference. In large fits the degrees of freedom are approximate, and with
# sampling weights so are those of a joint test.
TOLERANCE, LOOSER = 1e-5, {"df": 1e-3, "pvalue": 1e-3}


class Case(NamedTuple):
    seed: int
    family: str
    weights: bool
    clusters: bool
    strata: bool
    gaps: bool
    zero_weights: bool
    ties: bool
    entry: bool

    @classmethod
    def of(cls, seed):
        family = FAMILIES[seed % len(FAMILIES)]
        *design, ties, entry = (np.random.default_rng([seed, 0]).random(7) < 0.5).tolist()
        return cls(seed, family, *design, ties and family == "cox", entry and family == "cox")

    @property
    def formula(self):
        times = "age, age + time" if self.entry else "time"
        left = {"trials": "cbind(y, 8 - y)", "cox": f"Surv({times}, y)"}.get(self.family, "y")
        return f"{left} ~ x + g"

    @property
    def design(self):
        return {
            "weights": "w" if self.weights or self.zero_weights else None,
            "clusters": "cluster" if self.clusters else None,
            "sampling_strata": "stratum" if self.strata else None,
            "mismatch_rate": 0,
        }

    def draw(self):
        """Gaps and zero weights fall on single rows, and on whole clusters."""
        rng = np.random.default_rng([self.seed, 1])
        n_rows, n_clusters = rng.integers(150, 300), rng.integers(16, 32)
        unit = np.append(np.arange(n_clusters), rng.integers(n_clusters, size=n_rows - n_clusters))
        level, x = rng.integers(3, size=n_rows), rng.normal(size=n_rows)
        x += rng.normal(size=n_clusters)[unit]
        eta = 0.4 * x + 0.2 * level + 0.3 * rng.normal(size=n_clusters)[unit]
        time, end = rng.exponential(np.exp(-eta)), rng.uniform(0.5, 3, n_rows)
        responses = {
            "gaussian": eta + rng.normal(size=n_rows),
            "logistic": rng.binomial(1, expit(eta)),
            "trials": rng.binomial(8, expit(eta)),
            "poisson": rng.poisson(np.exp(eta)),
            "gamma": rng.gamma(3, np.exp(eta)),
            "cox": 1 * (time < end),
        }
        table = pd.DataFrame(
            {
                "stratum": unit % 4 if self.strata else 0,
                "cluster": unit // 4 if self.strata else unit,  # numbered afresh in each stratum
                "w": rng.uniform(1, 5, n_rows) if self.weights else 1.0,
                "x": x,
                "g": np.array(["a", "b", "c"])[level],
                "y": responses[self.family],
                "age": rng.uniform(50, 51, n_rows).round(1),
                "time": np.minimum(time, end).round(1 if self.ties else 6),
                "answer": np.where(rng.random(n_rows) < expit(eta), "yes", "no"),
            }
        )

        def some_rows():
            return (rng.random(n_rows) < 0.1) | (rng.random(n_clusters) < 0.15)[unit]

        if self.gaps:
            table[["y", "answer"]] = table[["y", "answer"]].mask(pd.Series(some_rows()), axis=0)
            table["x"] = table["x"].mask(rng.random(n_rows) < 0.05)
        if self.zero_weights:
            table["w"] = table["w"].mask(some_rows(), 0.0)
        return table


def our_answers(case):
    table, family = case.draw(), "logistic" if case.family == "trials" else case.family
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = unshuffle.fit_formula(case.formula, table, family=family, **case.design)
        counted = unshuffle.crosstab("g", "answer", data=table, **case.design)
    shares = counted._estimates[0]
    return {
        "coef": fit.params.to_numpy(),
        "stderr": fit.bse.to_numpy(),
        "df": fit.estimates.freedom,
        "pvalue": fit.wald_test("g").pvalue,
        "shares": shares.values.ravel(),
        "share_stderr": np.sqrt(shares.variances).ravel(),
        "counts": counted.counts.to_numpy().ravel(),
        "count_stderr": counted.total * np.sqrt(shares.count_variances).ravel(),
        "table_f": counted.test.statistic / counted.test.df,
        "table_df": counted.test.df,
        "table_pvalue": counted.pvalue,
    }


def differences(case, theirs):
    """The largest relative difference in each quantity; in a p-value, the absolute one."""
    ours = our_answers(case)
    ours["usual_stderr"] = ours["stderr"]
    scales = {name: 1 if "pvalue" in name else np.abs(theirs[name]) for name in theirs}
    scales["coef"] = np.array(theirs["stderr"])
    return {
        name: np.max(np.abs(ours[name] - np.array(theirs[name])) / scales[name]) for name in theirs
    }


def too_large(found):
    """`usual_stderr` is clubSandwich's default, or coxph's robust error, and is meant to differ."""
    checked = {name: size for name, size in found.items() if name != "usual_stderr"}
    return {name: size for name, size in checked.items() if not size <= LOOSER.get(name, TOLERANCE)}


def ask_r(cases):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for case in cases:
            case.draw().to_csv(folder / f"{case.seed}.csv", index=False)
        described = [case._asdict() | {"formula": case.formula} for case in cases]
        (folder / "cases.json").write_text(json.dumps(described))
        subprocess.run(["Rscript", HERE / "fits.R", folder], check=True)
        return json.loads((folder / "answers.json").read_text())


def store(from_r):
    answers = list(from_r["answers"].items())[:N_STORED]
    lines = ",\n".join(f'"{seed}": {json.dumps(each)}' for seed, each in answers)
    versions = json.dumps(from_r["versions"])
    STORED.write_text(f'{{"versions": {versions}, "answers": {{\n{lines}\n}}}}\n')


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=300)
    parser.add_argument("--store", action="store_true")
    arguments = parser.parse_args()
    cases = [Case.of(seed) for seed in range(arguments.designs)]
    from_r = ask_r(cases)
    if arguments.store:
        store(from_r)
    found = [differences(case, from_r["answers"][str(case.seed)]) for case in cases]
    print("The largest differences from", from_r["versions"])
    by_family = pd.DataFrame(found).groupby([case.family for case in cases]).max()
    print(by_family.T.to_string(float_format="{:.1e}".format))
    failures = [
        (case, too_large(each)) for case, each in zip(cases, found, strict=True) if too_large(each)
    ]
    for case, sizes in failures:
        print(case, sizes)
    print(f"{len(cases) - len(failures)} of {len(cases)} designs agree")
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
