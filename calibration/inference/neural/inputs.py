"""What the network reads of a data set. It is the same for every model.

Each block of steps is described with its past, and the network learns what to average over blocks.
Beside that go statistics of the whole, which serve when simulations are too few to learn from.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from abm_core.arrays import Floats, Integers
from abm_core.moment_kernels import kernel

Singles = NDArray[np.float32]

_FURTHEST = 1e12  # scales from the centre, so that a square fits in single precision
_TINY = 1e-12
_FORGETTING = 0.25  # of a moving average, with each block
_CHANNELS = 13
_MOST_ROWS, _FEWEST_ROWS = 128, 16
_KEPT_VALUES = 50_000_000  # in the rows of all simulations, where that leaves the fewest
_SHARES = np.array([0, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1])
_ACF_LAGS = np.array([1, 2, 3, 4, 6, 10, 18, 34, 66, 130, 258])  # the edges of bands of lags
_WINDOWS = (10, 80)  # steps, over which a local variance is taken
_STRETCHES = 24


@dataclass(frozen=True)
class Scaling:
    """A centre and a scale for each column, which a few wild simulations do not move."""

    centre: Floats
    scale: Floats

    @classmethod
    def of(cls, rows: np.ndarray) -> Self:
        """From the middle two thirds of some rows (n, columns); or from all, if those agree."""
        low, centre, high = np.quantile(rows.astype(float), [1 / 6, 0.5, 5 / 6], axis=0)
        rounding = 1e-6 * np.abs(centre)
        scale = np.where(high - low > rounding, (high - low) / 2, np.abs(rows - centre).mean(0))
        return cls(centre, np.where(scale > rounding, scale, np.maximum(np.abs(centre), 1)))

    def squashed(self, rows: np.ndarray) -> Singles:
        """Standardise, and draw in the tails: nearly linear within a scale, then logarithmic."""
        values = (rows - self.centre.astype(rows.dtype)) / (3 * self.scale).astype(rows.dtype)
        return (3 * np.copysign(np.log1p(np.abs(values)), values)).astype(np.float32, copy=False)


@dataclass(frozen=True)
class DataReader:
    """Reads data sets (n, rows, outputs) of one layout.

    Attributes:
        shape: a name in `SHAPES`. Published numbers are one row.
        sizes: the rows of each unit.
        centre, scale: (outputs,) a typical level and spread.
        most_rows: longer data are read in blocks.
    """

    shape: str
    sizes: tuple[int, ...]
    centre: Floats
    scale: Floats
    most_rows: int

    @classmethod
    def of(cls, shape: str, sizes: tuple[int, ...], data: Floats, budget: int) -> Self:
        """Take the level and the spread from the first of `budget` simulations."""
        every = Scaling.of(data.reshape(-1, data.shape[-1]))
        # Data that hover about 0 keep it, as a small error there would grow in a running sum.
        centre = np.where(np.abs(every.centre) < 0.1 * every.scale, 0, every.centre)
        affordable = _KEPT_VALUES // (budget * _CHANNELS * data.shape[-1])
        most_rows = min(max(affordable, _FEWEST_ROWS), _MOST_ROWS)
        return cls(shape, sizes, centre, every.scale, most_rows)

    def rows(self, data: Floats) -> Singles:
        """(n, at most `most_rows`, channels): each block of steps, or some of a sample's rows."""
        if self.shape == "numbers":
            return np.empty((len(data), 0, 0), np.float32)
        block, parts = math.ceil(sum(self.sizes) / self.most_rows), []
        for unit in self._units(data):
            if self.shape == "sample":
                # Sorted, so that which rows are kept does not depend on how they came.
                order = np.lexsort(unit.swapaxes(0, 1)[::-1])[:, None]
                both = np.hstack([unit, _standardised(unit)])
                parts.append(np.take_along_axis(both, order, 2).swapaxes(1, 2))
                continue
            count = math.ceil(unit.shape[2] / block)
            blocks = np.empty((len(unit), count, unit.shape[1] * _CHANNELS + 1))
            _describe_blocks(unit, np.arange(count + 1) * unit.shape[2] // count, blocks)
            blocks[..., -1] = np.linspace(0, 1, count)
            parts.append(blocks)
        rows = np.concatenate(parts, axis=1)
        count = min(rows.shape[1], self.most_rows)
        return rows[:, (2 * np.arange(count) + 1) * rows.shape[1] // (2 * count)].astype(np.float32)

    def whole(self, data: Floats) -> Floats:
        """(n, statistics) of each data set. A panel has their mean and spread over its units."""
        if self.shape == "numbers":
            return data[:, 0]
        by_unit = np.array([self._of_unit(unit) for unit in self._units(data)])
        if len(by_unit) == 1:
            return by_unit[0]
        return np.hstack([np.average(by_unit, 0, self.sizes), by_unit.std(axis=0)])

    def _units(self, data: Floats) -> Iterator[Floats]:
        """Each unit, as (n, outputs, rows)."""
        values = np.clip((data - self.centre) / self.scale, -_FURTHEST, _FURTHEST)
        for unit in np.split(values, np.cumsum(self.sizes)[:-1], axis=1):
            yield np.ascontiguousarray(unit.swapaxes(1, 2))

    def _of_unit(self, unit: Floats) -> Floats:
        standard = _standardised(unit).astype(np.float32)
        parts = [unit.mean(-1, keepdims=True), np.log(unit.std(-1, keepdims=True) + _TINY)]
        parts += [_quantiles(standard), np.abs(standard).mean(-1, keepdims=True)]
        if self.shape != "sample":
            parts += [_autocorrelations(standard), _autocorrelations(np.abs(standard))]
            for window in _WINDOWS:
                variances = _quantiles(_means(np.square(standard), window))[..., 1:-1]
                parts.append(np.log(variances + 1e-6) / 2 + parts[1])
            parts += [_quantiles(np.abs(np.cumsum(_means(unit, 10), axis=-1)))[..., 2::2]]
        if self.shape == "path":
            starts = np.arange(_STRETCHES) * unit.shape[-1] // _STRETCHES
            counts = np.maximum(np.diff(starts, append=unit.shape[-1]), 1)
            parts.append(np.add.reduceat(unit, starts, axis=-1) / counts)
        alone = np.concatenate(parts, axis=-1).reshape(len(unit), -1)
        # Each pair of outputs, at once and with either a step behind.
        pairs = ~np.eye(unit.shape[1], dtype=bool)
        crossed = [(standard @ standard.swapaxes(1, 2))[:, np.triu(pairs)]]
        if self.shape != "sample":
            crossed.append((standard[..., 1:] @ standard[..., :-1].swapaxes(1, 2))[:, pairs])
        return np.hstack([alone, np.hstack(crossed) / unit.shape[-1]])


@kernel
def _describe_blocks(series: Floats, edges: Integers, out: Floats) -> None:
    """From (n, outputs, steps), fill `_CHANNELS` columns of `out` for each output."""
    for run in range(series.shape[0]):
        for output in range(series.shape[1]):
            x = series[run, output]
            mean, spread = x.mean(), x.std() + _TINY
            total, usual_level, usual_size = 0.0, x[0], spread
            for block in range(len(edges) - 1):
                own = out[run, block, output * _CHANNELS :]
                start, stop = edges[block], edges[block + 1]
                level = squares = products = totals = 0.0
                for step in range(start, stop):
                    level += x[step]
                    squares += (x[step] - mean) ** 2
                    products += (x[step] - mean) * (x[max(step - 1, 0)] - mean)
                    totals += total
                    total += x[step]
                level, size = level / (stop - start), np.sqrt(squares / (stop - start))
                # Its last step, and the three before.
                for lag in range(4):
                    own[lag] = x[max(stop - 1 - lag, 0)]
                own[4], own[5] = own[0] - own[1], (own[0] - mean) / spread
                # The whole block.
                own[6], own[7] = level, np.log(size + 0.05 * spread)
                own[8] = products / (squares + 0.1 * spread**2)
                # What came before it.
                own[9], own[10] = totals / (stop - start), abs(totals) / (stop - start)
                own[11], own[12] = usual_level, np.log(usual_size + 0.05 * spread)
                usual_level += _FORGETTING * (level - usual_level)
                usual_size += _FORGETTING * (size - usual_size)


def _standardised(values: Floats) -> Floats:
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / (centred.std(axis=-1, keepdims=True) + _TINY)


def _quantiles(values: Singles) -> Singles:
    return np.sort(values, axis=-1)[..., np.rint(_SHARES * (values.shape[-1] - 1)).astype(int)]


def _means(values: np.ndarray, window: int) -> np.ndarray:
    window = min(window, values.shape[-1])
    whole = values[..., : values.shape[-1] // window * window]
    return whole.reshape(*values.shape[:-1], -1, window).mean(axis=-1)


def _autocorrelations(values: Singles) -> Singles:
    """The mean autocorrelation in each band of lags; 0 beyond the series' length."""
    size = fft.next_fast_len(values.shape[-1] + int(_ACF_LAGS[-1]), real=True)
    spectrum = fft.rfft(values - values.mean(axis=-1, keepdims=True), size)
    products = fft.irfft(np.square(spectrum.real) + np.square(spectrum.imag), size)
    products[..., values.shape[-1] :] = 0
    bands = np.add.reduceat(products[..., : _ACF_LAGS[-1]], _ACF_LAGS[:-1], axis=-1)
    return bands / np.diff(_ACF_LAGS) / (products[..., :1] + _TINY)
