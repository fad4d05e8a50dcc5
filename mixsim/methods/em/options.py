"""EM's options. docs/methods.md describes each."""

import math
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mixsim.core.arrays import Floats
from mixsim.core.errors import quote
from mixsim.core.fractions import with_fraction_read
from mixsim.core.values import (
    Clusters,
    Iterations,
    Level,
    Levels,
    Misplaced,
    Number,
    Restarts,
    Tolerance,
    Whole,
    as_list,
)
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.methods.base import MethodOptions, Problem, cluster_choices
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.incomplete.model import for_incomplete_rows
from mixsim.methods.em.like import LOWEST_FLOOR, OPTIONS_LIKE, SAFEGUARDS, adapted_values, like_fit
from mixsim.methods.em.normal.model import normal_components
from mixsim.methods.em.normal.settings import family_settings
from mixsim.methods.em.normal.squared import with_squared_update
from mixsim.methods.em.settings import (
    COLLAPSED_ITERATIONS,
    ON_LIKELIHOOD,
    ON_PARAMETERS,
    ON_RELATIVE_GAIN,
    EmSettings,
)
from mixsim.methods.em.t_components import with_t_tails
from mixsim.methods.em.tails import EACH, FIXED, NORMAL, SHARED, Tails, tails_for
from mixsim.methods.starts import AUTO, StartOption, unused_restarts
from mixsim.model.families import families_named, simplest_form

_DF_RULES = {"shared": SHARED, "each": EACH}
_STOPPING_RULES = {"parameters": ON_PARAMETERS, "likelihood": ON_LIKELIHOOD, "relative": ON_RELATIVE_GAIN}


def _checked_family_names(names: Any) -> Any:
    """Refuse unknown names. The others stay as they were written, since they key the random streams."""
    families_named(names)
    if isinstance(names, str):
        return names
    return as_list(names)


def _split_at_commas(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return value


def _checked_df(value: Any) -> float | str:
    value = with_fraction_read(value)
    if isinstance(value, str) and value in _DF_RULES:
        return value
    if isinstance(value, Real) and not isinstance(value, bool) and 0.1 <= float(value) <= 1e6:
        return float(value)
    raise ValueError(f"{quote(value)} is not usable. Write shared, each, or a number from 0.1 to 1,000,000.")


class EmOptions(MethodOptions):
    """The options that a config or a flag can give EM."""

    like: Literal["fit", "mclust", "sklearn"] | None = None  # replaced by the options that it stands for
    covariance: Annotated[str | list[str], BeforeValidator(_checked_family_names)] = "unequal"
    clusters: Clusters | None = None
    tails: Annotated[Levels[Literal["normal", "t"]], BeforeValidator(_split_at_commas)] = ["normal"]
    df: Annotated[float | str, BeforeValidator(_checked_df)] = "shared"
    missing: Literal["drop", "use"] = "drop"
    criterion: Literal["bic", "icl", "aic", "sabic", "caic", "aicc", "blrt"] = "bic"
    choose: Literal["likelihood", "evidence"] = "likelihood"
    start: StartOption = AUTO
    restarts: Restarts = 5
    tolerance: Tolerance = 1e-6
    stop: Literal["parameters", "likelihood", "relative"] = "parameters"
    max_iterations: Iterations = 10_000
    accelerate: StrictBool = False
    # The last two are faulty updates that Yuen's paper suggests. docs/methods.md defines them.
    update: Literal["standard", "literal", "squared"] = "standard"
    divisor: Literal["n", "n-1"] = "n"
    thresholds: Literal["both", "single"] = "both"
    variance_floor: Annotated[Number, Field(ge=LOWEST_FLOOR, lt=1)] = VARIANCE_FLOOR
    regularisation: Annotated[Number, Field(ge=0)] = 0.0
    collapse: Literal["settle", "abandon"] = "settle"
    too_few_rows: Literal["allow", "reject"] = "allow"  # whether a model that has too few rows can win
    rounding: Literal["ignore", "charge"] = "ignore"  # whether a fit is charged what it gains from rounding
    require_support: StrictBool = True  # false overrides the two options above, and turns both off
    list_maxima: StrictBool = False  # keep every distinct maximum, and not just the best so far
    adapt: list[Literal["restarts", "variance_floor"]] = []  # the options that are set anew for each sample
    allow_background: StrictBool = True  # t mixtures are also scored with a uniform background added
    # The last four are for the criterion blrt.
    draws: Annotated[Whole, Field(ge=1, le=10**7)] = 99
    level: Level = 0.05
    sequence: Literal["up", "down"] = "up"
    all_draws: StrictBool = False  # go on drawing once a test is decided, for the sake of its p-value

    @model_validator(mode="before")
    @classmethod
    def _expand_like(cls, given: Any) -> Any:
        """Put the defaults that `like` stands for in its place, so that stored options need no expanding."""
        if isinstance(given, dict) and given.get("like") == "fit":
            return like_fit(given) | given | {"like": None}
        if not isinstance(given, dict) or str(given.get("like")) not in OPTIONS_LIKE:
            return given
        return OPTIONS_LIKE[given["like"]] | given | {"like": None}

    @model_validator(mode="after")
    def _acceleration_has_a_safeguard(self) -> "EmOptions":
        if self.accelerate and (self.update != "standard" or self.divisor != "n"):
            reason = "acceleration needs a rising likelihood, which this update or divisor gives up"
            raise Misplaced(("accelerate",), f"{reason}. Set accelerate: false.")
        return self

    @model_validator(mode="after")
    def _options_suit_the_components(self) -> "EmOptions":
        if self.df != "shared" and "t" not in self.tails:
            raise Misplaced(("df",), "normal components have no degrees of freedom. Add tails: t.")
        if "t" in self.tails or self.missing == "use":
            for key, usual in {"update": "standard", "thresholds": "both"}.items():
                if getattr(self, key) != usual:
                    raise Misplaced((key,), "this is for normal components on complete rows. Remove it.")
        return self

    @model_validator(mode="after")
    def _the_test_can_reject(self) -> "EmOptions":
        if self.criterion == "blrt" and 1 / (1 + self.draws) > self.level:
            fewest = math.ceil(1 / self.level - 1)
            raise Misplaced(("draws",), f"no p-value can then reach {self.level:g}. Use {fewest} or more.")
        return self

    @property
    def information_criterion(self) -> str:
        """The criterion that ranks models. The bootstrap tests leave the choice of a family to BIC."""
        if self.criterion == "blrt":
            return "bic"
        return self.criterion

    @property
    def rejects_too_few_rows(self) -> bool:
        """Whether a model with too few rows for its parameters is barred from winning."""
        return self.require_support and self.too_few_rows == "reject"

    @property
    def charges_for_rounding(self) -> bool:
        """Whether fits are compared with an allowance for the rounding of the data."""
        return self.require_support and self.rounding == "charge"

    @property
    def needs_every_maximum(self) -> bool:
        """Whether the distinct maxima must be kept, to be compared with each other or listed."""
        compares = self.choose == "evidence" or self.start.rule == "varied"
        return compares or self.list_maxima or self.rejects_too_few_rows or self.charges_for_rounding

    def adapted_to(self, points: Floats) -> "EmOptions":
        """Return these options with those in `adapt` set to suit the (n, p) points."""
        if not self.adapt:
            return self
        values = adapted_values(points)
        return self.model_copy(update={name: values[name] for name in self.adapt} | {"adapt": []})

    def without_safeguards(self) -> "EmOptions":
        """Return these options for quick refits of a model that has been chosen already."""
        return self.model_copy(update={name: EmOptions.model_fields[name].default for name in SAFEGUARDS})

    def families(self, p: int) -> list[str]:
        """List the covariance families to fit in p dimensions, each distinct model once."""
        clusters = 2  # families that are the same model for two clusters are the same for any number
        simplest = [simplest_form(family, clusters, p) for family in families_named(self.covariance)]
        return list(dict.fromkeys(simplest))

    def unused(self, problem: Problem) -> dict[str, str]:
        """Return the options that cannot apply to this problem, each with the reason and the remedy."""
        reasons = unused_restarts(self.start)
        has_range = len(cluster_choices(self, problem)) > 1
        has_choice = has_range or len(self.families(problem.dimension)) > 1 or len(self.tails) > 1
        if not has_choice:
            reasons["criterion"] = "there is one model, and so no choice. Give clusters a range, such as 1-5."
        elif self.criterion == "blrt" and not has_range:
            reasons["criterion"] = "blrt chooses only the number of clusters. Give clusters a range."
        if not (self.criterion == "blrt" and has_range):
            reason = "it serves only criterion: blrt with a range of clusters. Add those, or remove it."
            reasons |= dict.fromkeys(["draws", "level", "sequence", "all_draws"], reason)
        if "t" not in self.tails:
            reasons["allow_background"] = "it serves only t components. Add tails: t, or remove it."
        if self.too_few_rows == "allow" and self.rounding == "ignore":
            reasons["require_support"] = "it serves only too_few_rows and rounding. Set those, or remove it."
        elif not self.require_support:
            reasons |= dict.fromkeys(["too_few_rows", "rounding"], "require_support is false. Make it true.")
        return reasons

    def loop_settings(self) -> EmSettings:
        """Return the options that the EM loop itself reads."""
        most_collapsed = COLLAPSED_ITERATIONS
        if self.collapse == "abandon":
            most_collapsed = 1
        elif self.variance_floor > VARIANCE_FLOOR:
            # A user who raises the floor wants it as a constraint, and EM then runs to convergence on it.
            most_collapsed += self.max_iterations
        return EmSettings(
            tolerance=float(self.tolerance),
            max_iterations=self.max_iterations,
            accelerate=self.accelerate,
            stop=_STOPPING_RULES[self.stop],
            most_collapsed=most_collapsed,
        )

    def _tails_for(self, clusters: int, p: int) -> Tails:
        if self.tails == ["normal"]:
            return tails_for(NORMAL, None, clusters, p)
        if isinstance(self.df, str):
            return tails_for(_DF_RULES[self.df], None, clusters, p)
        return tails_for(FIXED, self.df, clusters, p)

    def component_model(self, family: str, clusters: int, problem: Problem) -> ComponentModel:
        """Make the component model for one family and number of clusters. `tails` must have one entry."""
        family = simplest_form(family, clusters, problem.dimension)
        settings = family_settings(family)._replace(
            floor=float(self.variance_floor),
            regularisation=float(self.regularisation),
            divisor_offset=float(self.divisor == "n-1"),
            assigned_only=self.update == "literal",
            cores=problem.cores,
        )
        normal = normal_components(family, clusters, problem.dimension, settings)
        if problem.has_gaps:
            return for_incomplete_rows(normal, self._tails_for(clusters, problem.dimension))
        if self.tails == ["t"]:
            return with_t_tails(normal, self._tails_for(clusters, problem.dimension))
        if self.update == "squared":
            return with_squared_update(normal)
        return normal

    def candidate_model(self, family: str, clusters: int, problem: Problem) -> ComponentModel:
        """Make the component model of one candidate in a search."""
        model = self.component_model(family, clusters, problem)
        if family == "EEE":  # with one covariance for all, a lone row may be a cluster
            return model._replace(fewest_members=0)
        return model
