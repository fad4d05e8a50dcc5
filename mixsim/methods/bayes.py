"""The Bayes rule with the true parameters (Qiu & Tamhane, equation 3.5)."""

from mixsim.core.arrays import Floats, Ints
from mixsim.methods.base import (
    Explanation,
    Fitted,
    Fitter,
    Method,
    MethodOptions,
    NeedsTruth,
    Problem,
    blank_fits,
)


class BayesOptions(MethodOptions):
    """The Bayes rule has no options of its own."""


def build(options: BayesOptions, problem: Problem) -> Fitter:
    """Return a fitter that labels each point by the true mixture."""
    truth = problem.truth
    if truth is None:
        raise NeedsTruth

    def fit(data: Floats, seeds: Ints) -> Fitted:
        fits = blank_fits(data, problem.clusters)
        fits.labels[:] = truth.log_joint(data).argmax(axis=0)
        fits.weights[:] = truth.weights
        fits.means[:] = truth.means
        fits.covariances[:] = truth.covariances
        if not problem.wants_explanations:
            return Fitted(fits)
        return Fitted(fits, [Explanation(truth.responsibilities(sample)) for sample in data])

    return fit


def _uses_incomplete_rows(options: BayesOptions) -> bool:
    """The rule labels an incomplete row by the true densities of the variables that the row has."""
    return True


BAYES = Method(
    BayesOptions,
    build,
    keeps_labels=True,
    uses_incomplete_rows=_uses_incomplete_rows,
    title="the Bayes rule with the true parameters",
)
