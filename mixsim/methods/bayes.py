"""The Bayes rule with the true parameters (Qiu & Tamhane, equation 3.5)."""

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import Settings
from mixsim.methods.base import Fits, Fitter, Method, NeedsTruth, Problem


class BayesOptions(Settings):
    pass


def build(options: BayesOptions, problem: Problem) -> Fitter:
    truth = problem.truth
    if truth is None:
        raise NeedsTruth

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        fits.labels[first:stop] = truth.log_joint(data[first:stop]).argmax(axis=0)
        fits.weights[first:stop] = truth.weights
        fits.means[first:stop] = truth.means
        fits.covariances[first:stop] = truth.covariances

    return fit


BAYES = Method(BayesOptions, build, keeps_labels=True, title="the Bayes rule with the true parameters")
