"""mixsim's EM as a scikit-learn estimator. Importing this needs the `sklearn` extra."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.core.values import cluster_counts
from mixsim.inputs.config.document import Document
from mixsim.methods.checks import check_points
from mixsim.methods.em.method import EM
from mixsim.methods.single import fit_once, parameters, thorough_defaults
from mixsim.model.new_points import log_scores

try:
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        'mixsim.sklearn needs scikit-learn 1.6. In a clone, run: pip install ".[sklearn]"'
    ) from error

__all__ = ["NormalMixture"]


def _as_scikit_learn(matrices: Floats, covariance_type: object) -> Floats:
    forms = {"tied": matrices[0], "diag": np.einsum("kaa->ka", matrices), "spherical": matrices[:, 0, 0]}
    return forms.get(str(covariance_type), matrices).copy()


class NormalMixture(DensityMixin, BaseEstimator):
    """A normal mixture with `GaussianMixture`'s attributes and methods, fitted as `mixsim fit` does.

    `n_components` is a number, or a list or a range such as "1-9". `covariance_type` is one of scikit-learn's
    names or of mclust's, a list, or "all". `criterion` chooses among several, and the choice is in
    `n_components_` and `covariance_type_`. `covariances_` has scikit-learn's shape for its four names, and is
    (K, p, p) otherwise. `n_init`, `tol`, `max_iter` and `choose` are EM's options in docs/methods.md.
    """

    def __init__(
        self,
        n_components: int | str | Iterable[int] = 1,
        *,
        covariance_type: str | list[str] = "full",
        criterion: str = "bic",
        choose: str = "evidence",
        n_init: int = 30,
        tol: float = 1e-9,
        max_iter: int = 20_000,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.covariance_type = covariance_type
        self.criterion = criterion
        self.choose = choose
        self.n_init = n_init
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        points, counts = (
            validate_data(self, X, dtype=np.float64, ensure_min_samples=2),
            cluster_counts(self.n_components),
        )
        check_points(points, min(counts))
        given: dict[str, Any] = {
            "clusters": counts,
            "covariance": self.covariance_type,
            "criterion": self.criterion,
            "choose": self.choose,
        }
        given |= {"restarts": self.n_init, "tolerance": self.tol, "max_iterations": self.max_iter}
        options = Document("NormalMixture", {}).validate(EM.options, thorough_defaults("em", points, given))
        fit = fit_once(
            EM, options, points, max(counts), int(check_random_state(self.random_state).randint(2**31))
        )
        self.weights_, self.means_, self._covariances = parameters(fit)
        roots = np.linalg.inv(np.linalg.cholesky(self._covariances)).transpose(0, 2, 1)
        self.covariances_, self.precisions_cholesky_, self.precisions_ = (
            _as_scikit_learn(matrices, self.covariance_type)
            for matrices in (self._covariances, roots, roots @ roots.transpose(0, 2, 1))
        )
        self.n_components_, self.covariance_type_, self.models_ = fit.clusters, fit.covariance, fit.models
        self.converged_, self.n_iter_, self.flags_ = fit.converged, fit.iterations, fit.flags
        self.lower_bound_ = self.score(X)
        self._parameters = next(model["parameters"] for model in fit.models if model["chosen"])
        return self

    def _scores(self, X: Any) -> Floats:
        check_is_fitted(self)
        return log_scores(
            validate_data(self, X, dtype=np.float64, reset=False).T,
            self.weights_,
            self.means_,
            self._covariances,
        ).T

    def predict(self, X: Any) -> Ints:
        return self._scores(X).argmax(axis=1)

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        return self.fit(X).predict(X)

    def predict_proba(self, X: Any) -> Floats:
        return special.softmax(self._scores(X), axis=1)

    def score_samples(self, X: Any) -> Floats:
        """The log density of each row."""
        return special.logsumexp(self._scores(X), axis=1)

    def score(self, X: Any, y: Any = None) -> float:
        return float(self.score_samples(X).mean())

    def sample(self, n_samples: int = 1) -> tuple[Floats, Ints]:
        """New rows, and the component of each."""
        check_is_fitted(self)
        if n_samples < 1:
            raise ValueError(f"n_samples is {n_samples}. Ask for at least 1.")
        rng = check_random_state(self.random_state)
        labels = np.repeat(
            np.arange(len(self.weights_)), rng.multinomial(n_samples, self.weights_ / self.weights_.sum())
        )
        points = rng.standard_normal((n_samples, self.means_.shape[1]))
        for k, root in enumerate(np.linalg.cholesky(self._covariances)):
            points[labels == k] = self.means_[k] + points[labels == k] @ root.T
        return points, labels

    def bic(self, X: Any) -> float:
        scores = self.score_samples(X)
        return float(self._parameters * np.log(len(scores)) - 2 * scores.sum())

    def aic(self, X: Any) -> float:
        return float(2 * self._parameters - 2 * self.score_samples(X).sum())
