"""Family names, and the class of each."""

from unshuffle.families.cox import Cox
from unshuffle.families.family import Family
from unshuffle.families.gamma import Gamma
from unshuffle.families.gaussian import Gaussian
from unshuffle.families.logistic import Logistic
from unshuffle.families.poisson import Poisson

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Gaussian, Logistic, Poisson, Gamma, Cox)
} | {"binomial": Logistic}


def find_family(name: str) -> type[Family]:
    if not isinstance(name, str) or name not in FAMILIES:
        raise ValueError(f"unknown family {name!r}; the families are {', '.join(FAMILIES)}")
    return FAMILIES[name]
