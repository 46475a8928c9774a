"""Write the synthetic files of docs/guide.md, as `unshuffle demo candidates [FOLDER]` does.

One file has each patient's age and smoking. A clinic has their blood pressure, which rises by 0.5 a
year and by 8 with smoking. The files share three keys, which the clinic often gets wrong. A
Fellegi–Sunter linker compares the keys, and writes its candidate pairs as splink would.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

PEOPLE, IN_CLINIC, KEY_ERRORS, LEAST_PROBABILITY = 1500, 0.9, 0.1, 0.001
KEYS = {"postcode": 100, "birth_month": 12, "initial": 20}  # with their numbers of values


def candidate_pairs(patients: pd.DataFrame, clinic: pd.DataFrame) -> pd.DataFrame:
    """Each pair's odds are the prior's, times the likelihood ratio of each key's agreement."""
    odds = np.full((len(patients), len(clinic)), 1 / (len(patients) - 1))
    for key, count in KEYS.items():
        by_chance = 1 / count
        if_partners = 1 - KEY_ERRORS + KEY_ERRORS * by_chance
        agrees = patients[key].to_numpy()[:, None] == clinic[key].to_numpy()
        odds *= np.where(agrees, if_partners / by_chance, (1 - if_partners) / (1 - by_chance))
    probability = odds / (1 + odds)
    left, right = np.nonzero(probability >= LEAST_PROBABILITY)
    return pd.DataFrame(
        {
            "unique_id_l": patients["unique_id"].to_numpy()[left],
            "unique_id_r": clinic["unique_id"].to_numpy()[right],
            "match_probability": probability[left, right].round(5),
        }
    )


def tables(seed: int = 0) -> dict[str, pd.DataFrame]:
    rng = np.random.default_rng(seed)
    keys = pd.DataFrame({key: rng.integers(1, count + 1, PEOPLE) for key, count in KEYS.items()})
    age, smoker = rng.integers(20, 80, PEOPLE), rng.random(PEOPLE) < 0.3
    pressure = (100 + 0.5 * age + 8 * smoker + rng.normal(0, 10, PEOPLE)).round()
    patients = keys.assign(age=age, smoker=np.where(smoker, "yes", "no"))
    clinic = keys.assign(pressure=pressure).sample(frac=IN_CLINIC, random_state=rng)
    for key, count in KEYS.items():
        is_wrong = rng.random(len(clinic)) < KEY_ERRORS
        clinic.loc[is_wrong, key] = rng.integers(1, count + 1, is_wrong.sum())
    for letter, table in (("P", patients), ("C", clinic)):
        table.insert(0, "unique_id", [f"{letter}{row + 1}" for row in range(len(table))])
    return {
        "patients": patients,
        "clinic": clinic,
        "predictions": candidate_pairs(patients, clinic),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables().items():
        table.to_csv(folder / f"{name}.csv", index=False)
