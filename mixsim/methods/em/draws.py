"""Draw bootstrap samples from a fitted mixture of normal or t components."""

import numpy as np
from scipy import special

from mixsim.core.arrays import Bools, Floats
from mixsim.core.streams import uniforms
from mixsim.methods.base import Fit, parameters
from mixsim.model.mixture import Mixture, drawn_labels


def draws_from(fit: Fit, missing: Bools, key: list[object], first: int, stop: int) -> Floats:
    """Return the samples first..stop-1 from the fitted mixture, as (samples, p, n).

    Each lacks the cells that are `missing` (p, n) in the data. `key` names the random streams.
    """

    def stream(purpose: str, count: int) -> Floats:
        return uniforms([*key, purpose], first, stop, count)

    n = missing.shape[1]
    mixture = Mixture(*parameters(fit))
    labels = drawn_labels(mixture.weights, stream("labels", n))
    samples = mixture.sample(labels, stream)
    if fit.df is not None:  # a t variable is a normal one with a random scale
        df = fit.df[labels]
        scales = np.sqrt(df / (2 * special.gammaincinv(df / 2, stream("tails", n))))
        centres = mixture.means[labels].transpose(0, 2, 1)
        samples = np.ascontiguousarray(centres + (samples - centres) * scales[:, None])
    samples[:, missing] = np.nan
    return samples
