"""One data set as a search sees it: the points for each model, and the ranking of maxima on them."""

from typing import cast

import numpy as np

from mixsim.core.arrays import Floats
from mixsim.kernels.points import Points
from mixsim.methods.base import Problem
from mixsim.methods.em.components import ComponentModel
from mixsim.methods.em.incomplete.gaps import gaps_of, mean_filled, with_gaps
from mixsim.methods.em.maxima import Maximum, ranked
from mixsim.methods.em.options import EmOptions
from mixsim.methods.em.rounding import lattice_of, marked_for_rounding
from mixsim.methods.em.search_starts import StartSource


class SearchSample:
    """A (p, n) data set, which may have NaN, set up for EM with one kind of tails."""

    def __init__(self, data: Floats, seed: int, options: EmOptions, problem: Problem) -> None:
        self.options = options
        self.problem = problem
        self.is_plain_normal = options.tails == ["normal"] and not problem.has_gaps
        self._lattice = None
        if options.charges_for_rounding:
            self._lattice = lattice_of(data)
        self.numbers = data.size  # that are not missing
        self.filled = data  # the data from which starts are made
        self._gaps = None
        if problem.has_gaps:
            self._gaps = gaps_of(np.isnan(data))
            self.numbers -= int(self._gaps.missing_cells.sum())
            self.filled = mean_filled(data)
        self.all_rows = StartSource(self.filled, seed, options, problem)

    def model_and_points(self, family: str, clusters: int) -> tuple[ComponentModel, Points]:
        """Return a candidate's component model, and the data in the units that it needs."""
        model = self.options.candidate_model(family, clusters, self.problem)
        points = self.all_rows.points(model.scales_each_column)
        if self._gaps is None:
            return model, points
        return model, cast(Points, with_gaps(points, self._gaps))

    def marked(self, maximum: Maximum) -> Maximum:
        """Record what the data's rounding does to a maximum, if the options ask for that."""
        if self._lattice is None:
            return maximum
        return marked_for_rounding(maximum, self._lattice)

    def ranked(self, maxima: list[Maximum], *, allow_outliers: bool = False) -> list[Maximum]:
        """Put the best of the maxima first, by the option `choose`."""
        maxima = [self.marked(maximum) for maximum in maxima]
        return ranked(
            maxima, self.options.choose, allow_outliers=allow_outliers, is_plain_normal=self.is_plain_normal
        )
