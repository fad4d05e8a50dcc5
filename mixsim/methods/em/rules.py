"""EM's options, as compiled code reads them."""

from typing import NamedTuple

from mixsim.kernels.compiled import kernel

NEGLIGIBLE_SIZE = 1e-10  # a component with less expected membership has no mean left to estimate


class EmRules(NamedTuple):
    clusters: int
    pooled: bool
    assigned_only: bool
    accelerate: bool
    stop_on_likelihood: bool
    tolerance: float
    max_iterations: int
    floor: float
    divisor_offset: float  # 1 divides each sum of squares by size - 1


@kernel(style="inlined")
def divisor(size: float, offset: float) -> float:
    return size - offset if size > 2 * offset else size / 2
