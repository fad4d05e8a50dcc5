"""Run EM's starts on incomplete rows, where a component can take many thousands of steps to collapse."""

from collections.abc import Callable
from dataclasses import replace

from mixsim.core.arrays import Floats
from mixsim.kernels.points import Points
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.maxima import Maximum, distinct, maxima_from
from mixsim.methods.em.settings import EmSettings

_FIRST_STEPS = 1000


def ranked_in_two_stages(
    model: ComponentModel,
    points: Points,
    starts: list[Floats],
    settings: EmSettings,
    rank: Callable[[list[Maximum]], list[Maximum]],
) -> list[Maximum]:
    """Return the distinct maxima, the best first. Only the leading start goes on past `_FIRST_STEPS`."""
    first_steps = min(settings.max_iterations, _FIRST_STEPS)
    maxima = rank(distinct(maxima_from(model, points, starts, settings._replace(max_iterations=first_steps))))
    rest = settings._replace(max_iterations=settings.max_iterations - first_steps)
    while maxima and rest.max_iterations > 0:
        leader = maxima[0]
        if leader.run.converged or leader.run.iterations != first_steps:
            break
        ended = []
        for end in maxima_from(model, points, [leader.theta], rest):
            whole_run = end.run._replace(iterations=first_steps + end.run.iterations)
            ended.append(replace(end, starts=leader.starts, run=whole_run))
        maxima = rank(distinct(ended + maxima[1:]))
    return maxima
