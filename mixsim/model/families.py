"""The 14 families of covariance matrices (Celeux & Govaert 1995), by mclust's names.

A name's letters say whether the clusters' volumes, shapes and orientations are Equal, may Vary, or are
those of the Identity.
"""

import math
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
_BY_NAME = {
    name.casefold(): family
    for name, family in (dict(zip(FAMILIES, FAMILIES, strict=True)) | _OTHER_NAMES).items()
}


def families_named(names: Any) -> list[str]:
    """From one name, a list, names with commas between, or `all`."""
    found: list[str] = []
    for name in (part.strip() for entry in as_list(names) for part in str(entry).split(",")):
        if name.casefold() not in (*_BY_NAME, "all"):
            raise ValueError(
                f"{quote(name)} is no covariance model. {suggest(name, [*FAMILIES, *_OTHER_NAMES, 'all'])}"
            )
        found += FAMILIES if name.casefold() == "all" else [_BY_NAME[name.casefold()]]
    if not found:
        raise ValueError("no covariance model is named. Write one, or all.")
    return list(dict.fromkeys(found))


def shown_name(family: str, p: int) -> str:
    """One variable has a volume only."""
    return family[0] if p == 1 else family


def simplest_form(family: str, clusters: int, p: int) -> str:
    """The family that is the same model here, and the quickest to fit."""
    if p == 1:
        return "EEE" if family[0] == "E" else "VVV"
    return "".join(letter if letter == "I" else "V" for letter in family) if clusters == 1 else family


def follows_column_units(family: str) -> bool:
    """Whether rescaling one column leaves a mixture within the family."""
    return family[1] != "I" and family not in ("EVE", "VVE", "EEV", "VEV")


def matrices_inverted(family: str) -> str:
    """Say what must be invertible in a family: the "covariances", the "variances", or nothing for spheres."""
    return ("covariances", "variances", "")[family.count("I")]


def free_parameters(family: str, clusters: int, p: int) -> int:
    copies = {"I": 0, "E": 1, "V": clusters}
    sizes = (1, p - 1, p * (p - 1) // 2)
    return (
        clusters
        - 1
        + clusters * p
        + sum(copies[letter] * size for letter, size in zip(family, sizes, strict=True))
    )


def fewest_rows(family: str, p: int, numbers_per_parameter: int) -> int:
    """Count the rows that one cluster needs. It is 0 if the clusters share one covariance."""
    sizes = (1, p - 1, p * (p - 1) // 2)
    own = sum(size for letter, size in zip(family, sizes, strict=True) if letter == "V")
    if own == 0:
        return 0
    needed = math.ceil(numbers_per_parameter * (p + own) / p)
    if family in ("EVE", "VVE"):  # the shared axes can turn until a cluster of p rows is flat along one
        return max(needed, p + 1)
    return needed
