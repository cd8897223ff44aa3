"""Brings the rows that a model returned to the number that was asked for."""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from abm_core.user_models.declarations import Options
from abm_core.user_models.worker.faults import FormError


@dataclass(frozen=True)
class Rows:
    """What a model's rows are.

    Attributes:
        initial: whether the first is the initial state.
        unasked: whether their number is the model's own affair, so that any more are cut off.
        usual: that number, if it was the same at two points.
        numbers: whether they stand for single numbers: the last row's, if there are several.
        single: whether the model returns those as numbers, not as a table.
        sample: the size of a sample that `length` does not decide.
        steps: the `length` that the model is always given, if its rows are not steps.
    """

    options: Options
    initial: bool = False
    unasked: bool = False
    usual: int | None = None
    numbers: bool = False
    single: bool = False
    sample: int | None = None
    steps: int | None = None

    def of(self, values: Floats, length: int) -> Floats:
        """Return `length` rows, a sample's own number or the one of numbers; or raise FormError."""
        if self.sample:
            return _resized(values, self.sample)
        if self.numbers:
            if self.single and len(values) != 1:
                raise FormError(f"the model returned shape {values.shape}, not single numbers")
            return values[-1:]
        kept, pad = values[self.initial :], self.options.pad
        if len(kept) == length or (len(kept) > length and self.unasked):
            return kept[:length]
        if len(kept) > length or pad is None:
            raise FormError(misfit(values.shape, length, self.options, self.initial))
        filler = values[-1] if pad == "last" else np.full(values.shape[1], pad)
        return np.vstack([kept, np.tile(filler, (length - len(kept), 1))])


def misfit(shape: tuple[int, ...], length: int, options: Options, initial: bool = False) -> str:
    """Word a wrong number of rows, with its cure."""
    key, rows = options.key, shape[0] - initial
    said = f"the model returned shape {shape} when asked for {length} steps"
    said += " after its initial state" * initial
    if shape[1] - length in (0, 1) and shape[1] > rows:
        return f"{said}: return one row a step, so transpose it"
    other = f'{key("SHAPE")} = "{"numbers" if shape[0] == 1 else "sample"}"'
    if rows > length:
        return f"{said}: return that many rows, or declare {other} if they are not steps"
    return (
        f'{said}: if it stops early, declare {key("PAD")} = "last" or a number; '
        f"if its rows are not steps, declare {other}"
    )


def _resized(sample: Floats, size: int) -> Floats:
    """Take whole rows at evenly spaced ranks, which keeps the quantiles of the first column."""
    if len(sample) == size or not np.isfinite(sample).all():
        return sample if len(sample) == size else np.full((size, sample.shape[1]), np.nan)
    ranked = sample[np.lexsort(sample.T[::-1])]
    return ranked[((np.arange(size) + 0.5) * len(sample) / size).astype(int)]
