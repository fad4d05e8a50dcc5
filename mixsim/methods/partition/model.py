"""The settings of Symons' model, which are its prior and its likelihood."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mixsim.core.values import Correlation, Covariance, KeyPath, Misplaced, Number, Settings, Vector, plain


def _as_pair(value: Any) -> Any:
    """Let a single number stand for both components."""
    if isinstance(value, list | tuple):
        return value
    return [value, value]


def _flat_as_none(value: Any) -> Any:
    """Read the word "flat" as None."""
    if value == "flat":
        return None
    return value


_LENGTH_TWO = Field(min_length=2, max_length=2)
_Moderate = Annotated[Number, Field(ge=1e-30, le=1e30)]
_Pair = Annotated[list[_Moderate], BeforeValidator(_as_pair), _LENGTH_TWO]
_KEYS_ABOUT_MEANS = ("means", "strength", "correlation")


class InvertedGamma(Settings):
    """An inverted gamma prior for sigma^2, the first component's variance."""

    shape: _Moderate
    scale: Annotated[Number, Field(gt=0)]


class Prior(Settings):
    """The prior for the two means, the mixing weight and sigma^2. Without `means` it is vague."""

    means: Annotated[list[Vector], _LENGTH_TWO] | None = None
    strength: _Pair = [1.0, 1.0]  # each mean has prior variance sigma^2 / strength
    correlation: Correlation = 0.0  # between the two means
    beta: _Pair = [1.0, 1.0]  # the parameters of the first component's weight's beta prior
    variance: Annotated[InvertedGamma | None, BeforeValidator(_flat_as_none)] = None
    vague: StrictBool | None = None
    size_factor: StrictBool = True  # False drops the factor that depends only on the clusters' sizes

    @model_validator(mode="after")
    def _vague_or_informative(self) -> "Prior":
        """Refuse a vague prior that describes the means, and an informative prior without them."""
        given = [key for key in plain(self, defaults=False) if key in _KEYS_ABOUT_MEANS]
        if self.vague and given:
            raise Misplaced((given[0],), "a vague prior says nothing about the means. Remove this, or vague.")
        if self.means is None and (given or self.vague is False):
            raise ValueError("the prior means are missing. Add means: [first, second], or use vague: true.")
        return self


class Likelihood(Settings):
    """The two components have covariances sigma^2 * shapes[0] and h^2 * sigma^2 * shapes[1]."""

    h: Annotated[Number, Field(ge=1, le=1e6)] = 1.0
    shapes: Annotated[list[Covariance], _LENGTH_TWO] | None = None  # None means two identity matrices
    exponent: Literal["derived", "printed"] = "derived"  # of W in the posterior: np / 2, or (np - 3) / 2


def _fewest_points(likelihood: Likelihood, prior: Prior) -> int:
    """Return the smallest n that the model accepts."""
    if likelihood.exponent == "printed":
        return 4
    if prior.means is None:
        return 3
    return 2


def check_dimension(
    likelihood: Likelihood, prior: Prior, p: int, n: int, prior_key: KeyPath = (), data_key: KeyPath = ()
) -> None:
    """Raise Misplaced unless the settings suit n points in p dimensions.

    The two keys say where a config keeps the prior and the data, so that the message can point there.
    """
    if prior.means is not None and any(len(mean) != p for mean in prior.means):
        raise Misplaced(
            (*prior_key, "means"), f"the data have {p} variable(s). Give two means of that length."
        )
    if likelihood.shapes is not None:
        if p == 1:
            raise Misplaced(("shapes",), f"the data have {p} variable(s). Use h instead.")
        if any(len(shape) != p for shape in likelihood.shapes):
            raise Misplaced(("shapes",), f"the data have {p} variable(s). Give two {p} by {p} matrices.")
    fewest = _fewest_points(likelihood, prior)
    if n < fewest:
        raise Misplaced(data_key, f"{n} observation(s) are too few for this model. Give at least {fewest}.")
