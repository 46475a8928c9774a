"""Write the synthetic files of docs/guide.md, as `unshuffle demo survey [FOLDER]` does.

A survey has each person's age and smoking. A health register has their blood pressure, which rises
by 0.5 a year and by 8 with smoking, and their other outcomes. A fifth of the links are wrong.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

PEOPLE, AREAS, WRONG_LINKS, REVIEWED, TESTS = 1500, 250, 0.2, 200, 4
SURVEY = ["area", "age", "smoker"]
REGISTER = ["pressure", "ill", "visits", "entry", "years", "positive", "negative"]


def true_people(rng: np.random.Generator) -> pd.DataFrame:
    area = np.sort(rng.integers(AREAS, size=PEOPLE))
    age, smoker = rng.integers(20, 80, PEOPLE), rng.random(PEOPLE) < 0.3
    years, risk = rng.uniform(1, 5, PEOPLE).round(1), 0.03 * (age - 50) + 0.7 * smoker
    positive = rng.binomial(TESTS, expit(risk))
    return pd.DataFrame(
        {
            "area": area,
            "region": area % 5,
            "weight": 1 + area % 5 / 2,
            "age": age,
            "smoker": np.where(smoker, "yes", "no"),
            "pressure": (100 + 0.5 * age + 8 * smoker + rng.normal(0, 10, PEOPLE)).round(),
            "ill": np.where(rng.random(PEOPLE) < expit(risk - 1), "yes", "no"),
            "visits": rng.poisson(years * np.exp(risk)),
            "entry": rng.uniform(0, 3, PEOPLE).round(1),
            "years": years,
            "positive": positive,
            "negative": TESTS - positive,
        }
    )


def linked_table(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Wrong links take the register's record of someone else in the area."""
    partners = people.index.to_series()
    moved = partners[rng.random(PEOPLE) < 1.35 * WRONG_LINKS]  # one alone in an area stays right
    partners[moved.index] = moved.groupby(people["area"]).transform(lambda own: np.roll(own, 1))
    is_right = partners == people.index
    linked = people.assign(**people.loc[partners, REGISTER].reset_index(drop=True))
    return linked.assign(
        review=is_right.map({True: "right", False: "wrong"}).sample(REVIEWED, random_state=rng),
        exact=is_right & (rng.random(PEOPLE) < 0.4),
        similarity=(2 * is_right + rng.normal(size=PEOPLE)).round(2),
        # A measure that only the linked have, and the young are linked less often.
        pulse=(linked["pressure"] / 2).where(rng.random(PEOPLE) < expit(people["age"] / 25 - 1)),
    )


def tables(seed: int = 0) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(seed)
    people = true_people(rng)
    return {
        "linked": linked_table(people, rng),
        "survey": people[SURVEY].sample(frac=0.9, random_state=rng),
        "register": people[["area", *REGISTER]].sample(frac=0.9, random_state=rng),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables().items():
        table.to_csv(folder / f"{name}.csv", index=False)
        print(f"Wrote {folder / name}.csv: {len(table):,} synthetic rows")
