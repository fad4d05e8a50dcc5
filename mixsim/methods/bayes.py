"""The Bayes rule with the true parameters (Qiu & Tamhane, equation 3.5)."""

from mixsim.arrays import Floats, Ints
from mixsim.methods.base import Fits, Fitter, Method, Problem
from mixsim.values import Settings


class BayesOptions(Settings):
    pass


def build(options: BayesOptions, problem: Problem) -> Fitter:
    truth = problem.truth
    if truth is None:
        raise ValueError("it needs the true parameters, which exist only in a simulation. Leave it out.")

    def fit(data: Floats, seeds: Ints, fits: Fits, first: int, stop: int) -> None:
        fits.labels[first:stop] = truth.log_joint(data[first:stop]).argmax(axis=0)
        fits.weights[first:stop] = truth.weights
        fits.means[first:stop] = truth.means
        fits.covariances[first:stop] = truth.covariances

    return fit


BAYES = Method(BayesOptions, build, keeps_labels=True)
