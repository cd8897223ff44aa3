"""A trained surrogate, as plain arrays, and the likelihood that it gives a data set."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist

from abm_core import InputError
from abm_core.arrays import Flags, Floats

WIDTH = math.sqrt(12)  # of the bounds, once a parameter is scaled to unit variance
REACH = 10.0  # how far from its centre an output is modelled, in typical spreads
LOG_VARIANCES = (-14.0, 14.0)
_NORMAL_MEDIAN = 0.6745  # of a standard normal's size
_ENTRIES = 2_000_000  # of an array, at once


def centred(units: Any) -> Any:
    """Scale parameters from the unit cube as the kernel takes them."""
    return WIDTH * (units - 0.5)


def correlation(rows: Floats, inducing: Floats, lengthscales: Floats) -> Floats:
    """The RBF kernel between rows and inducing points."""
    apart = cdist(rows / lengthscales, inducing / lengthscales, "sqeuclidean")
    return np.exp(np.multiply(apart, -0.5, out=apart), out=apart)


def interpolated(rows: Floats, inducing: Floats, lengthscales: Floats, weights: Floats) -> Floats:
    """The mean of sparse GPs that have a column of `weights` on the first inducing points."""
    pieces = np.array_split(rows, 1 + len(rows) * len(weights) // _ENTRIES)
    used = inducing[: len(weights)]
    return np.concatenate([correlation(piece, used, lengthscales) @ weights for piece in pieces])


def histories(series: Floats, lags: int) -> Floats:
    """For series (..., time, k), the `lags` rows before each later one, the latest first.

    The result is (..., time - lags, lags * k).
    """
    time = series.shape[-2]
    return np.concatenate([series[..., lags - n : time - n, :] for n in range(1, lags + 1)], -1)


def within_reach(scaled: Floats, lags: int = 1) -> Flags:
    """Which steps of scaled series (..., time, outputs) are modelled, after the first `lags`.

    The choice rests on where a step starts, which leaves the law of where it ends unchanged.
    The far wider limit on its end only keeps out overflows.
    """
    far = np.abs(scaled).max(axis=-1)
    before = sliding_window_view(far[..., :-1], lags, axis=-1).max(axis=-1)
    return (before <= REACH) & (far[..., lags:] <= 10 * REACH)


@dataclass(frozen=True, eq=False)
class OneStepSurrogate:
    """The law of k outputs given their last `lags` values and d parameters.

    Outputs less `centre`, over `spread`, times `unmixing` are k latent outputs with independent
    normal noise. One sparse GP gives each one's mean, and another the log of its variance. Their
    inputs are the s = k * `lags` scaled last outputs, the latest first, then the `centred`
    parameters.

    Attributes:
        centre, spread, noise_level: (k,) each. The last is the log variance that its GP adds to.
        unmixing: (k, k).
        inducing: (m, s + d) the GPs' inducing points. The noise's GP takes only the first few.
        mean_lengthscales, noise_lengthscales: (s + d,) each.
        mean_weights, noise_weights: a row for each inducing point taken, and k columns.
        design: (n, d) on the unit cube, and which of it `worked`; empty if it all did.
        fresh_inputs: steps of series that were kept out of training, and their `fresh_outputs`.
        counts: of series that trained it, were kept out, failed and exploded.
        whitening: (s, s) with several lags, which are alike: it turns them into uncorrelated
            inputs, so that the kernel can tell a small change from none.
    """

    centre: Floats
    spread: Floats
    unmixing: Floats
    inducing: Floats
    mean_lengthscales: Floats
    mean_weights: Floats
    noise_lengthscales: Floats
    noise_weights: Floats
    noise_level: Floats
    design: Floats
    worked: Floats
    fresh_inputs: Floats
    fresh_outputs: Floats
    counts: Floats
    whitening: Floats | None = None

    @classmethod
    def of(cls, arrays: Mapping[str, Any]) -> Self:
        """Take its fields from among others. Raises KeyError or ValueError if they are unsound."""
        names = [each.name for each in fields(cls) if arrays.get(each.name) is not None]
        own = {name: np.array(arrays[name], float, order="C") for name in names}
        (m, inputs), k = own["inducing"].shape, own["centre"].size
        n, fresh = own["worked"].size, own["fresh_outputs"].size // max(k, 1)
        state = inputs - own["design"].shape[-1] if own["design"].ndim == 2 else 0
        if not 0 < k <= state or state % k:
            raise ValueError("the surrogate's design is not valid")
        fewer = min(m, own["noise_weights"].size // max(k, 1))
        shapes = {
            "centre": (k,),
            "spread": (k,),
            "unmixing": (k, k),
            "inducing": (m, inputs),
            "mean_lengthscales": (inputs,),
            "mean_weights": (m, k),
            "noise_lengthscales": (inputs,),
            "noise_weights": (fewer, k),
            "noise_level": (k,),
            "design": (n, inputs - state),
            "worked": (n,),
            "fresh_inputs": (fresh, inputs),
            "fresh_outputs": (fresh, k),
            "counts": (4,),
        }
        shapes |= {"whitening": (state, state)} if state > k else {}
        for name in shapes.keys() | own.keys():
            if own[name].shape != shapes[name] or not np.isfinite(own[name]).all():
                raise ValueError(f"the surrogate's {name} is not valid")
        return cls(**own)

    @property
    def lags(self) -> int:
        """How many last values it sees."""
        return (self.inducing.shape[1] - self.design.shape[1]) // len(self.centre)

    @property
    def arrays(self) -> dict[str, Floats]:
        """Its fields by name, as `of` takes them."""
        return {name: array for name, array in vars(self).items() if array is not None}

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The latent outputs' means and variances, each (n, k)."""
        means = interpolated(inputs, self.inducing, self.mean_lengthscales, self.mean_weights)
        logs = interpolated(inputs, self.inducing, self.noise_lengthscales, self.noise_weights)
        return means, np.exp(np.clip(self.noise_level + logs, *LOG_VARIANCES))

    def usual_surprise(self) -> Floats:
        """(k,) `SurrogateLikelihood.surprise` of the model's own steps: below 1 with fat tails."""
        means, variances = self.predict(self.fresh_inputs)
        errors = self.fresh_outputs @ self.unmixing - means
        return _typical_size(errors.T, variances.T, self.unmixing)


def _typical_size(errors: Floats, variances: Floats, unmixing: Floats) -> Floats:
    """(k,) from latent errors and variances (k, n), each output's typical error in its own SDs."""
    mixing = np.linalg.inv(unmixing).T
    sizes = np.abs(mixing @ errors / np.sqrt(np.square(mixing) @ variances))
    return np.median(sizes, axis=1) / _NORMAL_MEDIAN


class SurrogateLikelihood:
    """The log likelihood of one series, in NumPy or, for its gradient, in torch (`xp`).

    The kernel is a product of a part in the last outputs, worked out here once, and a part in
    the parameters. An evaluation is then one small matrix product for each GP.
    """

    def __init__(self, surrogate: OneStepSurrogate, series: Floats, xp: Any = np) -> None:
        scaled = (series - surrogate.centre) / surrogate.spread
        k, lags = series.shape[1], surrogate.lags
        kept, state = within_reach(scaled, lags), k * lags
        self.steps, self.share = int(kept.sum()), float(kept.mean())
        if self.share < 0.1:
            raise InputError(
                "The data lies far outside all that the model simulated within these bounds: "
                "check its units and its transform, or move the bounds."
            )
        self._xp, self._parts, before = xp, [], histories(scaled, lags)[kept]
        if surrogate.whitening is not None:
            before = before @ surrogate.whitening
        for lengths, weights in (
            (surrogate.mean_lengthscales, surrogate.mean_weights),
            (surrogate.noise_lengthscales, surrogate.noise_weights),
        ):
            inducing = surrogate.inducing[: len(weights)]
            by_state = correlation(inducing[:, :state], before, lengths[:state])
            own = lengths[state:]
            arrays = (by_state, inducing[:, state:] / own, own, weights.T.copy())
            self._parts.append([xp.asarray(array) for array in arrays])
        self._latent = xp.asarray((scaled[lags:][kept] @ surrogate.unmixing).T.copy())
        self._unmixing = surrogate.unmixing
        self._level = xp.asarray(surrogate.noise_level[:, None])
        self._design, self._worked = xp.asarray(surrogate.design), xp.asarray(surrogate.worked)
        # The Jacobian of scaling and unmixing, so that this is a density of the data themselves.
        stretch = np.linalg.slogdet(surrogate.unmixing)[1] - np.log(surrogate.spread).sum()
        self._constant = float(self.steps * (stretch - k / 2 * math.log(2 * math.pi)))

    def __call__(self, units: Any) -> Any:
        """At points (..., d) of the unit cube."""
        xp, theta = self._xp, centred(units)[..., None, :]
        means, logs = (self._latents(theta, *part) for part in self._parts)
        logs = xp.clip(logs + self._level, *LOG_VARIANCES)
        misfit = (logs + (self._latent - means) ** 2 * xp.exp(-logs)).sum((-2, -1))
        total = self._constant - 0.5 * misfit
        return total + self._log_chance_of_working(units) if len(self._worked) else total

    def over(self, units: Floats) -> Floats:
        """At any number of points, in NumPy."""
        entries = len(units) * (self._latent.size + self._parts[0][1].size + self._design.size)
        pieces = np.array_split(units, min(len(units), 1 + 4 * entries // _ENTRIES))
        return np.concatenate([self(piece) for piece in pieces])

    def autocorrelation(self, units: Floats) -> float:
        """The largest autocorrelation left in the one-step errors at a point, in NumPy."""
        means, logs = (self._latents(centred(units), *part) for part in self._parts)
        errors = (self._latent - means) * np.exp(-np.clip(logs + self._level, *LOG_VARIANCES) / 2)
        errors -= errors.mean(axis=1, keepdims=True)
        products = [(errors[:, lag:] * errors[:, :-lag]).sum(axis=1) for lag in (1, 2, 3)]
        return float(np.max(np.abs(products) / (np.square(errors).sum(axis=1) + 1e-300)))

    def surprise(self, units: Floats) -> Floats:
        """(k,) the typical size of each output's one-step errors at a point, in NumPy.

        It is near 1 if they are as large as the model's own.
        """
        means, logs = (self._latents(centred(units), *part) for part in self._parts)
        variances = np.exp(np.clip(logs + self._level, *LOG_VARIANCES))
        return _typical_size(self._latent - means, variances, self._unmixing)

    def _latents(self, theta: Any, by_state: Any, inducing: Any, lengths: Any, weights: Any) -> Any:
        by_theta = self._xp.exp(-0.5 * ((theta / lengths - inducing) ** 2).sum(-1))
        scaled = by_theta[..., None, :] * weights
        return (scaled.reshape(-1, len(by_state)) @ by_state).reshape(*scaled.shape[:-1], -1)

    def _log_chance_of_working(self, units: Any) -> Any:
        """The smoothed share of nearby simulations that worked, as the GPs know only those."""
        xp, (count, dimension) = self._xp, self._design.shape
        width = 0.5 * count ** (-1 / (dimension + 1))
        near = -0.5 * (((units[..., None, :] - self._design) / width) ** 2).sum(-1)
        near = xp.exp(near - xp.amax(near, -1)[..., None])
        return xp.log((near * self._worked).sum(-1) / near.sum(-1) + 1e-300)
