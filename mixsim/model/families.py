"""The 14 families of covariance matrices (Celeux & Govaert 1995), by mclust's names.

A name's three letters say whether the clusters' volumes, shapes and orientations are Equal, may Vary, or
are those of the Identity.
"""

import math
from functools import cache
from typing import Any

from mixsim.core.errors import quote, suggest
from mixsim.core.values import as_list

FAMILIES = ("EII", "VII", "EEI", "VEI", "EVI", "VVI", "EEE", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV", "VVV")
_OTHER_NAMES = {
    "unequal": "VVV",
    "equal": "EEE",
    "full": "VVV",
    "tied": "EEE",
    "diag": "VVI",
    "spherical": "VII",
    "E": "EEE",
    "V": "VVV",
}
_BY_NAME = {family.casefold(): [family] for family in FAMILIES}
_BY_NAME |= {name.casefold(): [family] for name, family in _OTHER_NAMES.items()}
_BY_NAME["all"] = list(FAMILIES)


def families_named(names: Any) -> list[str]:
    """List the families that one name, a list, names with commas between, or `all` stands for."""
    found: list[str] = []
    for entry in as_list(names):
        for part in str(entry).split(","):
            name = part.strip()
            if name.casefold() not in _BY_NAME:
                remedy = suggest(name, [*FAMILIES, *_OTHER_NAMES, "all"])
                raise ValueError(f"{quote(name)} is no covariance model. {remedy}")
            found += _BY_NAME[name.casefold()]
    if not found:
        raise ValueError("no covariance model is named. Write one, or all.")
    return list(dict.fromkeys(found))


def shown_name(family: str, p: int) -> str:
    """Return a family's name for output. One variable has a volume only, and so one letter."""
    if p == 1:
        return family[0]
    return family


def simplest_form(family: str, clusters: int, p: int) -> str:
    """Return the family that is the same model for this K and p, and the quickest to fit."""
    if p == 1:
        return family[0] * 3
    if clusters == 1:  # a single cluster has nothing to be equal to
        return family.replace("E", "V")
    return family


def follows_column_units(family: str) -> bool:
    """Whether rescaling one column leaves a mixture within the family."""
    return family not in ("EII", "VII", "EVE", "VVE", "EEV", "VEV")


def matrices_inverted(family: str) -> str:
    """Say what must be invertible in a family: the "covariances", the "variances", or nothing for spheres."""
    if family.endswith("II"):
        return ""
    if family.endswith("I"):
        return "variances"
    return "covariances"


def _covariance_parameters(family: str, p: int, letter: str) -> int:
    """Count one cluster's covariance parameters that are shared ("E") or are its own ("V")."""
    in_volume_shape_and_orientation = (1, p - 1, p * (p - 1) // 2)
    pairs = zip(family, in_volume_shape_and_orientation, strict=True)
    return sum(count for own_letter, count in pairs if own_letter == letter)


@cache
def free_parameters(family: str, clusters: int, p: int) -> int:
    """Count the free weights, means and covariance parameters of a normal mixture."""
    weights = clusters - 1
    means = clusters * p
    covariances = _covariance_parameters(family, p, "E") + clusters * _covariance_parameters(family, p, "V")
    return weights + means + covariances


@cache
def fewest_rows(family: str, p: int, numbers_per_parameter: int) -> int:
    """Count the rows that one cluster needs. It is 0 if the clusters share one covariance."""
    own = _covariance_parameters(family, p, "V")
    if own == 0:
        return 0
    needed = math.ceil(numbers_per_parameter * (p + own) / p)
    if family in ("EVE", "VVE"):  # the shared axes can turn until a cluster of p rows is flat along one
        return max(needed, p + 1)
    return needed
