"""Give the variables of a mixture the skew and kurtosis that a config asks for."""

from dataclasses import replace
from typing import Any

from mixsim.core.values import Misplaced
from mixsim.model.fleishman import Cubic, cubic_for
from mixsim.model.mixture import Mixture


def _for_each_variable(key: str, level: float | list[float], p: int) -> list[float]:
    if not isinstance(level, list):
        return [level] * p
    if len(level) != p:
        raise Misplaced(
            (key,), f"a list has {len(level)} entries for {p} variable(s). Give one number, or {p}."
        )
    return level


def cubics_of(chosen: dict[str, Any], p: int) -> tuple[Cubic, ...]:
    """Return each variable's cubic at the chosen levels of the factors, or () if all variables are normal."""
    skews = _for_each_variable("skew", chosen.get("skew", 0.0), p)
    kurtoses = _for_each_variable("kurtosis", chosen.get("kurtosis", 0.0), p)
    if not any(skews) and not any(kurtoses):
        return ()
    for key in ("df", "contamination"):
        if chosen.get(key):
            raise Misplaced((key,), "this would change the skew and kurtosis that are asked for. Keep one.")
    if "bayes_error" in chosen:
        raise Misplaced(("bayes_error",), "it is not known with skew or kurtosis. Give separation instead.")
    return tuple(map(cubic_for, skews, kurtoses))


def with_cubics(mixture: Mixture, cubics: tuple[Cubic, ...]) -> Mixture:
    """Return the mixture with these cubics. Raise ValueError if they cannot give its correlations."""
    shaped = replace(mixture, cubics=cubics)
    if cubics:
        _ = shaped.normal_factors  # so that impossible correlations are found now, and not in the run
    return shaped
