"""Two waves of a real panel, with the ids that link them hidden."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from shared import cases

# The data, its id, its measure, and the keys.
PANELS = {
    "tuned": [
        ("sampleSelection/nlswork", "idcode", "ln_wage", ["birth_yr", "race", "grade", "south"]),
        ("COUNT/rwm5yr", "id", "hhninc", ["female", "born", "edlevel", "married", "kids"]),
    ],
    # Nobody enters or leaves these, so their blocks are equal.
    "balanced": [
        ("wooldridge/wagepan", "nr", "lwage", ["educ", "black", "hisp", "started"]),
        ("AER/PSID7682", "id", "wage", ["gender", "ethnicity", "education", "started"]),
    ],
    # Added last. Of the defaults, only the keys' bias in the combination was judged on these.
    "unseen": [
        ("mlmRev/egsingle", "childid", "math", ["schoolid", "female", "black", "hispanic"]),
        ("sampleSelection/RandHIE", "zper", "lnmeddol", ["site", "plan", "female", "born"]),
    ],
}


class Waves(NamedTuple):
    name: str
    earlier: pd.DataFrame  # the columns `id` and `value`, then the keys
    later: pd.DataFrame

    @property
    def keys(self) -> list[str]:
        return list(self.earlier.columns[2:])

    @property
    def true_slope(self) -> float:
        both = self.earlier.merge(self.later, on="id")
        return float(np.polyfit(both["value_x"], both["value_y"], 1)[0])

    @property
    def overlap(self) -> float:
        found = self.earlier.merge(self.later, on=["id", *self.keys])
        sizes = [wave.groupby(self.keys).size() for wave in (self.earlier, self.later)]
        return len(found) / pd.concat(sizes, axis=1).dropna().min(axis=1).sum()


def consecutive_waves(group: str) -> Iterator[Waves]:
    for data, person, measure, keys in PANELS[group]:
        names = {person: "id", measure: "value", "xage": "age", "exper": "experience"}
        table = cases.read(data).rename(columns=names)
        table["year"] = np.floor(table["year"])
        for key, years in (("born", "age"), ("started", "experience")):
            if key in keys:
                table[key] = np.floor(table["year"] - table[years])
        waves = [
            (year, wave[["id", "value", *keys]].dropna().reset_index(drop=True))
            for year, wave in table.groupby("year")
        ]
        for (first, earlier), (second, later) in pairwise(waves):
            yield Waves(f"{data.split('/')[1]} {first}–{second}", earlier, later)
