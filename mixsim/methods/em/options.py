"""EM's options. docs/methods.md describes each."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mixsim.core.values import Clusters, Iterations, Misplaced, Number, Restarts, Settings, Tolerance, as_list
from mixsim.kernels.algebra import VARIANCE_FLOOR
from mixsim.methods.base import Problem
from mixsim.methods.em.rules import EmRules, family_rules
from mixsim.methods.starts import Start, StartOption
from mixsim.model.families import families_named, simplest_form

LOWEST_FLOOR = 1e-28


def _known(names: Any) -> Any:
    """The names stay as they were written, since they key the random streams."""
    families_named(names)
    return names if isinstance(names, str) else as_list(names)


class EmOptions(Settings):
    covariance: Annotated[str | list[str], BeforeValidator(_known)] = "unequal"
    clusters: Clusters | None = None
    criterion: Literal["bic", "icl", "aic"] = "bic"
    choose: Literal["likelihood", "evidence"] = "likelihood"
    start: StartOption = Start()
    restarts: Restarts = 5
    tolerance: Tolerance = 1e-6
    stop: Literal["parameters", "likelihood"] = "parameters"
    max_iterations: Iterations = 10_000
    accelerate: StrictBool = False
    update: Literal["standard", "literal"] = "standard"
    divisor: Literal["n", "n-1"] = "n"
    thresholds: Literal["both", "single"] = "both"
    variance_floor: Annotated[Number, Field(ge=LOWEST_FLOOR, lt=1)] = VARIANCE_FLOOR
    regularisation: Annotated[Number, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _acceleration_has_a_safeguard(self) -> "EmOptions":
        if self.accelerate and (self.update != "standard" or self.divisor != "n"):
            reason = "acceleration needs a rising likelihood, which this update or divisor gives up"
            raise Misplaced(("accelerate",), f"{reason}. Set accelerate: false.")
        return self

    def families(self, p: int) -> list[str]:
        return list(dict.fromkeys(simplest_form(family, 2, p) for family in families_named(self.covariance)))

    def rules(self, family: str, clusters: int, problem: Problem) -> EmRules:
        return family_rules(
            family, clusters, problem.dimension, self.tolerance, self.max_iterations
        )._replace(
            assigned_only=self.update == "literal",
            accelerate=self.accelerate,
            stop_on_likelihood=self.stop == "likelihood",
            floor=float(self.variance_floor),
            divisor_offset=float(self.divisor == "n-1"),
            regularisation=float(self.regularisation),
            cores=problem.cores,
        )
