"""The Bayes rule with the true parameters (Qiu & Tamhane, equation 3.5)."""

from mixsim.core.arrays import Floats, Ints
from mixsim.methods.base import Explanation, Fits, Method, MethodOptions, NeedsTruth, Problem


class BayesOptions(MethodOptions):
    """The Bayes rule has no options of its own."""


class _BayesRule:
    def __init__(self, options: BayesOptions, problem: Problem) -> None:
        if problem.truth is None:
            raise NeedsTruth
        self.truth = problem.truth

    def __call__(self, data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        fits.labels[first:stop] = self.truth.log_joint(data[first:stop]).argmax(axis=0)
        fits.weights[first:stop] = self.truth.weights
        fits.means[first:stop] = self.truth.means
        fits.covariances[first:stop] = self.truth.covariances

    def explain(self, data: Floats, fits: Fits, r: int) -> Explanation:
        """Give the true probabilities of each cluster."""
        return Explanation(self.truth.responsibilities(data), {})


def _uses_incomplete_rows(options: BayesOptions) -> bool:
    """The rule labels an incomplete row by the true densities of the variables that the row has."""
    return True


BAYES = Method(
    BayesOptions,
    _BayesRule,
    keeps_labels=True,
    uses_incomplete_rows=_uses_incomplete_rows,
    title="the Bayes rule with the true parameters",
)
