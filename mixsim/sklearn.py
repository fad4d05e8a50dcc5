"""mixsim's EM as a scikit-learn estimator. Importing this needs the `sklearn` extra."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import special

from mixsim.core.arrays import Floats, Ints
from mixsim.core.errors import suggest
from mixsim.core.values import cluster_counts
from mixsim.engine.workers import Workers
from mixsim.fitting.checks.cautions import far_apart_units_caution
from mixsim.fitting.checks.identification import unidentified_sentences
from mixsim.fitting.fit_data import CannotChoose, fit_data
from mixsim.fitting.request import FitRequest, MethodRequest
from mixsim.methods.base import parameters
from mixsim.methods.checks import check_points, check_spread
from mixsim.methods.em.method import EM
from mixsim.model.families import families_named, free_parameters, matrices_inverted, simplest_form
from mixsim.model.new_points import log_scores
from mixsim.readers.config.document import Document

try:
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data
except ImportError as error:
    raise ImportError(
        'mixsim.sklearn needs scikit-learn 1.6. In a clone, run: pip install ".[sklearn]"'
    ) from error

__all__ = ["NormalMixture"]

# Our k-means starts take turns between a k-means partition and k-means++ points, so they serve all four.
_START_RULES = dict.fromkeys(["kmeans", "k-means++", "random", "random_from_data"], "kmeans")
_START_RULES["varied"] = "varied"
_TROUBLES = {
    "not_converged": "EM did not converge. Raise max_iter or tol.",
    "collapsed": "a component collapsed onto tied or too few rows. Raise reg_covar, or ask for fewer.",
    "identical": "two components are identical. Start them apart, or ask for fewer.",
    "empty_cluster": "a component wins no row. Ask for fewer.",
}


def _compact(matrices: Floats, covariance_type: object) -> Floats:
    """Turn (K, p, p) matrices into the shape that scikit-learn has for this covariance type."""
    forms = {"tied": matrices[0], "diag": np.einsum("kaa->ka", matrices), "spherical": matrices[:, 0, 0]}
    return forms.get(str(covariance_type), matrices).copy()


def _expanded(values: Any, name: str, covariance_type: object, clusters: int, p: int) -> Floats:
    """Turn an array in scikit-learn's shape for this covariance type into (K, p, p) matrices."""
    shape = _compact(np.empty((clusters, p, p)), covariance_type).shape
    values = np.asarray(values, float)
    if values.shape != shape:
        raise ValueError(f"{name} has shape {values.shape}. For {covariance_type!r} it must be {shape}.")
    if covariance_type in ("diag", "spherical"):
        return values.reshape(clusters, -1, 1) * np.eye(p)
    return np.broadcast_to(values, (clusters, p, p)).copy()


def _symmetric_inverse(matrices: Floats) -> Floats:
    inverse = np.linalg.inv(matrices)
    return (inverse + inverse.transpose(0, 2, 1)) / 2


def _are_inverse(covariances: Floats, roots: Floats) -> bool:
    """Whether roots @ roots' are the precisions of these covariances, up to rounding near singularity."""
    whitened = roots.transpose(0, 2, 1) @ covariances @ roots
    return bool(np.allclose(whitened, np.eye(roots.shape[1]), atol=1e-2))


class NormalMixture(DensityMixin, BaseEstimator):
    """A normal mixture with `GaussianMixture`'s arguments, attributes and methods, fitted by mixsim's EM.

    `n_components` is a number, or a list or a range such as "1-9". `covariance_type` is one of scikit-learn's
    names or of mclust's, a list, or "all". `criterion` chooses among several, and the choice is in
    `n_components_` and `covariance_type_`. `covariances_` has scikit-learn's shape for its four names, and is
    (K, p, p) otherwise. `n_init`, `tol`, `max_iter`, `choose` and `reg_covar` are EM's options `restarts`,
    `tolerance`, `max_iterations`, `choose` and `regularisation` in docs/methods.md.

    `tails` and `df` are EM's options too. With t components, `df_` holds the degrees of freedom and
    `covariances_` the scale matrices. NaN is refused unless `missing` is "use".

    Components come in order of their means, unless starting values give them an order.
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
        reg_covar: float = 0.0,
        init_params: str = "varied",
        weights_init: Any = None,
        means_init: Any = None,
        precisions_init: Any = None,
        warm_start: bool = False,
        verbose: int = 0,
        verbose_interval: int = 10,
        tails: str | list[str] = "normal",
        df: str | float = "shared",
        missing: str = "raise",
    ) -> None:
        self.n_components = n_components
        self.covariance_type = covariance_type
        self.criterion = criterion
        self.choose = choose
        self.n_init = n_init
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state
        self.reg_covar = reg_covar
        self.init_params = init_params
        self.weights_init = weights_init
        self.means_init = means_init
        self.precisions_init = precisions_init
        self.warm_start = warm_start
        self.verbose = verbose
        self.verbose_interval = verbose_interval
        self.tails = tails
        self.df = df
        self.missing = missing

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn whether NaN is allowed."""
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "use"
        return tags

    def _points(self, X: Any, **checks: Any) -> Floats:
        if self.missing not in ("raise", "use"):
            raise ValueError(f"missing is {self.missing!r}. Give 'raise' or 'use'.")
        if self.missing == "use":
            checks["ensure_all_finite"] = "allow-nan"
        return np.asarray(validate_data(self, X, dtype=np.float64, **checks))

    def _column_names(self) -> list[str]:
        numbered = [f"column {a + 1}" for a in range(self.n_features_in_)]
        return list(getattr(self, "feature_names_in_", numbered))

    def _degrees_of_freedom(self) -> Floats | None:
        """Return `df_`, which a model that was rebuilt from its attributes may lack."""
        if getattr(self, "df_", None) is None:
            return None
        return np.asarray(self.df_, float)

    def _starting_values(self, counts: list[int], p: int) -> dict[str, Any]:
        """Return the parts of EM's start that the arguments, or an earlier fit, give."""
        given: dict[str, Any] = {"weights": self.weights_init, "means": self.means_init}
        if self.warm_start and hasattr(self, "means_"):
            given = {"weights": self.weights_, "means": self.means_, "covariances": self._full_covariances()}
        elif self.precisions_init is not None:
            precisions = _expanded(
                self.precisions_init, "precisions_init", self.covariance_type, counts[0], p
            )
            given["covariances"] = _symmetric_inverse(precisions)
        given = {
            name: np.asarray(value, float).tolist() for name, value in given.items() if value is not None
        }
        if given and len(counts) > 1:
            raise ValueError("Starting values and warm_start need one number for n_components, not a range.")
        return given

    def _regularisation(self, points: Floats) -> float:
        """Return `reg_covar`, or with a warning a small value if some family cannot be fitted without one."""
        if self.reg_covar:
            return self.reg_covar
        families = sorted(families_named(self.covariance_type), key=lambda family: family.count("I"))
        n, p = points.shape
        # With more columns than rows, the simpler families can still compete among themselves.
        family = families[0] if n > p else families[-1]
        try:
            check_spread(points, self._column_names(), matrices_inverted(family))
        except ValueError as error:
            variances = np.nanvar(points, axis=0)[np.nanmax(points, axis=0) > np.nanmin(points, axis=0)]
            small = float(f"{max(1e-6 * variances.min(), 1e-10 * variances.max()):.0e}")
            warnings.warn(
                f"NormalMixture: {error} This fit goes on with reg_covar={small:g}, on which its likelihood "
                "depends.",
                stacklevel=4,
            )
            return small
        return self.reg_covar

    def _request(self, points: Floats) -> FitRequest:
        """Turn the arguments into EM's options."""
        counts = cluster_counts(self.n_components)
        if self.init_params not in _START_RULES:
            raise ValueError(
                f"init_params is {self.init_params!r}. {suggest(self.init_params, _START_RULES)}"
            )
        start = self._starting_values(counts, points.shape[1])
        given = {
            "clusters": counts,
            "covariance": self.covariance_type,
            "criterion": self.criterion,
            "choose": self.choose,
            "start": start or _START_RULES[self.init_params],
            "restarts": self.n_init,
            "tolerance": self.tol,
            "max_iterations": self.max_iter,
            "regularisation": self.reg_covar,
            "tails": self.tails,
            "df": self.df,
        }
        if self.missing == "use":
            given["missing"] = "use"
        em = MethodRequest(EM, given, Document("NormalMixture", {}))
        seed = int(check_random_state(self.random_state).randint(2**31))
        columns = self._column_names()
        request = FitRequest(points, columns, counts, {"em": em}, seed, Workers(1), sorts_clusters=not start)
        check_points(request.points("em"), min(counts))
        regularisation = self._regularisation(request.values)
        if regularisation == self.reg_covar:  # a new request would check the data again
            return request
        regularised = em._replace(given=given | {"regularisation": regularisation})
        return replace(request, methods={"em": regularised})

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the mixture from the rows of X, with a `ConvergenceWarning` if the fit is in doubt."""
        request = self._request(self._points(X, ensure_min_samples=2))
        try:
            method_fits = fit_data(request)
        except CannotChoose as failure:
            raise failure.error from None
        if method_fits.em is None:
            raise method_fits.errors["em"]
        fit = method_fits.em
        notes = list(request.notes_on_rounding)
        if method_fits.unidentified:
            sentences = unidentified_sentences(method_fits.unidentified, request.columns, first_number=0)
            notes += sentences
            warnings.warn(
                f"NormalMixture: {' '.join(sentences)} The attributes hold arbitrary values there.",
                stacklevel=2,
            )
        self.weights_, self.means_, covariances = parameters(fit)
        roots = np.linalg.inv(np.linalg.cholesky(covariances)).transpose(0, 2, 1)
        self.covariances_ = _compact(covariances, self.covariance_type)
        self.precisions_cholesky_ = _compact(roots, self.covariance_type)
        self.precisions_ = _compact(roots @ roots.transpose(0, 2, 1), self.covariance_type)
        self._as_fitted = {"covariances": self.covariances_.copy(), "roots": self.precisions_cholesky_.copy()}
        self.n_components_, self.covariance_type_, self.models_ = fit.clusters, fit.covariance, fit.models
        self.converged_, self.n_iter_, self.flags_ = fit.converged, fit.iterations, fit.flags
        self.notes_, self.df_ = (*notes, *fit.notes), fit.df
        self.lower_bound_ = self.score(X)
        troubles = dict(_TROUBLES)
        if caution := far_apart_units_caution(request.values, request.columns, {"em": fit}):
            troubles["collapsed"] = f"{caution.problem}. {caution.evidence} Standardise the columns first."
        for flag, trouble in troubles.items():
            if flag in fit.flags:
                warnings.warn(f"NormalMixture: {trouble}", ConvergenceWarning, stacklevel=2)
        if self.verbose:
            print(f"{fit.covariance} with K = {fit.clusters}, after {fit.iterations} iterations", *fit.notes)
        return self

    def _is_unedited(self, part: str, values: Any) -> bool:
        return hasattr(self, "_as_fitted") and np.array_equal(self._as_fitted[part], values)

    def _full_covariances(self) -> Floats:
        """Return the (K, p, p) covariances that the public attributes now describe.

        `covariances_` and `precisions_cholesky_` say the same thing, so either will do. If only one of
        them was changed after the fit, that one counts.
        """
        clusters, p = np.shape(self.means_)
        form = (self.covariance_type, clusters, p)
        if not hasattr(self, "precisions_cholesky_"):
            return _expanded(self.covariances_, "covariances_", *form)
        roots = _expanded(self.precisions_cholesky_, "precisions_cholesky_", *form)
        if hasattr(self, "covariances_"):
            covariances = _expanded(self.covariances_, "covariances_", *form)
            if self._is_unedited("roots", self.precisions_cholesky_):
                return covariances
            if not self._is_unedited("covariances", self.covariances_):
                if not _are_inverse(covariances, roots):
                    raise ValueError("covariances_ and precisions_cholesky_ disagree. Correct or delete one.")
                return covariances
        return _symmetric_inverse(roots @ roots.transpose(0, 2, 1))

    def _log_joint(self, X: Any) -> Floats:
        """Return log(weight * density) of each row and component, as (n, K)."""
        check_is_fitted(self, ["weights_", "means_"])
        points = self._points(X, reset=False)
        weights, means = np.asarray(self.weights_, float), np.asarray(self.means_, float)
        if means.shape != (len(weights), points.shape[1]):
            raise ValueError(f"means_ has shape {means.shape}, and must be {len(weights), points.shape[1]}.")
        scores = log_scores(
            points.T, weights, means, self._full_covariances(), df=self._degrees_of_freedom()
        ).T
        with np.errstate(divide="ignore"):  # a row with no value has the density 1 in every component
            scores[np.isnan(points).all(axis=1)] = np.log(weights)
        return scores

    def predict(self, X: Any) -> Ints:
        """Return each row's most probable component."""
        return self._log_joint(X).argmax(axis=1)

    def fit_predict(self, X: Any, y: Any = None) -> Ints:
        """Fit the mixture, and return each row's most probable component."""
        return self.fit(X).predict(X)

    def predict_proba(self, X: Any) -> Floats:
        """Return each row's probability of each component."""
        return special.softmax(self._log_joint(X), axis=1)

    def score_samples(self, X: Any) -> Floats:
        """Return the log density of each row."""
        return special.logsumexp(self._log_joint(X), axis=1)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log density of the rows."""
        return float(self.score_samples(X).mean())

    def sample(self, n_samples: int = 1) -> tuple[Floats, Ints]:
        """Draw new rows, and return them with the component of each."""
        check_is_fitted(self, ["weights_", "means_"])
        if n_samples < 1:
            raise ValueError(f"n_samples is {n_samples}. Ask for at least 1.")
        rng = check_random_state(self.random_state)
        weights, means = np.asarray(self.weights_, float), np.asarray(self.means_, float)
        labels = np.repeat(np.arange(len(weights)), rng.multinomial(n_samples, weights / weights.sum()))
        points = rng.standard_normal((n_samples, means.shape[1]))
        df = self._degrees_of_freedom()
        if df is not None:
            points *= np.sqrt(df[labels] / rng.chisquare(df[labels]))[:, None]
        for k, root in enumerate(np.linalg.cholesky(self._full_covariances())):
            points[labels == k] = means[k] + points[labels == k] @ root.T
        return points, labels

    def _free_parameters(self) -> int:
        families = families_named(getattr(self, "covariance_type_", self.covariance_type))
        if len(families) > 1:
            raise ValueError("Several covariance types are named. Set covariance_type_ to the fitted one.")
        clusters, p = np.shape(self.means_)
        count = free_parameters(simplest_form(families[0], clusters, p), clusters, p)
        if self._degrees_of_freedom() is not None:
            count += {"shared": 1, "each": clusters}.get(str(self.df), 0)
        return count

    def bic(self, X: Any) -> float:
        """Return the Bayesian information criterion on these rows. Lower is better."""
        log_likelihood = self.score_samples(X).sum()
        rows_with_values = (~np.isnan(self._points(X, reset=False))).any(axis=1).sum()
        return float(self._free_parameters() * np.log(rows_with_values) - 2 * log_likelihood)

    def aic(self, X: Any) -> float:
        """Return Akaike's information criterion on these rows. Lower is better."""
        log_likelihood = self.score_samples(X).sum()
        return float(2 * self._free_parameters() - 2 * log_likelihood)
