"""The range and ticks of a fitness axis or colour bar."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from abm_core.arrays import Floats

_DECADES_ABOVE = 3.0  # of the median; anything higher has exploded, and would flatten the rest
_DECADES_BELOW = 6.0


@dataclass(frozen=True)
class FitnessScale:
    """The span of fitness worth showing. Values outside it are drawn at its ends."""

    low: float
    high: float
    log: bool
    capped: bool = False
    knee: float = 0.0  # if above 0, positions are the log of the excess over `low`, plus this

    @classmethod
    def of(cls, *groups: ArrayLike, log: bool = True, whole: bool = False) -> "FitnessScale":
        """Fit a scale to some values; it is logarithmic only if none is negative.

        Unless `whole`, it leaves out extremes far from the median.
        """
        values = np.concatenate([np.ravel(group) for group in groups]).astype(float)
        values = values[np.isfinite(values)]
        if not len(values):
            return cls(1, 10, log)
        if not log or values.min() < 0 or values.max() == 0:
            low, high = float(values.min()), float(values.max())
            top = low + 50 * (float(np.median(values)) - low)
            top = high if whole or top == low else min(high, top)
            return cls(low, top if top > low else low + max(1, abs(low)), False, top < high)
        values = values[values > 0]
        low, high, middle = float(values.min()), float(values.max()), float(np.median(values))
        if not whole:
            low = max(low, middle / 10**_DECADES_BELOW)
            high = min(high, min(middle, low * 1e6) * 10**_DECADES_ABOVE)
        return cls(low, high if high > low else 2 * low, True, high < values.max())

    @classmethod
    def for_colours(
        cls, values: Floats, *, log: bool = True, signed: bool = False
    ) -> "FitnessScale":
        """As `of`, but a pit a few cells wide is not given half of the colours.

        A `signed` fitness has no natural 0, so with `log` its excess over the lowest is logged.
        """
        known = np.sort(values[np.isfinite(values)])
        scale = cls.of(known[len(known) // 400 :], log=log and not signed)
        if scale.log and len(known) and known[len(known) // 400] == 0:
            return replace(scale, low=scale.low / 3)  # or a perfect fit would look like the next
        if not (log and signed and len(known)):
            return scale
        knee = max(known[len(known) // 30] - scale.low, 1e-4 * (scale.high - scale.low))
        return replace(scale, knee=float(knee))

    def position(self, values: ArrayLike) -> Floats:
        """Where values fall on the scale: their logarithm, if it is logarithmic."""
        clipped = np.clip(np.asarray(values, dtype=float), self.low, self.high)
        if self.knee:
            return np.log10(clipped - self.low + self.knee)
        return np.log10(clipped) if self.log else clipped

    @property
    def ends(self) -> Floats:
        """The positions of the lowest and highest values."""
        return self.position([self.low, self.high])

    @property
    def edges(self) -> Floats:
        """The values at the bottom and top of an axis, which leaves a margin."""
        padded = self._padded()
        return 10**padded if self.log else padded

    def inside(self, values: ArrayLike) -> Floats:
        """Bring values onto an axis, so that 0 shows on a log scale."""
        return np.clip(np.asarray(values, dtype=float), *self.edges)

    def axis(self) -> dict[str, Any]:
        """Settings for a Plotly axis."""
        settings = {"type": "log" if self.log else "linear", "range": self._padded().tolist()}
        if self.log:
            ticks = self._ticks(6)
            settings |= {"tickvals": ticks, "ticktext": [_short(tick) for tick in ticks]}
        return settings

    def ticks(self, most: int = 7) -> dict[str, Any]:
        """Ticks for a colour bar or an axis of positions."""
        if self.knee:
            excess = 10 ** np.linspace(self.ends[0], self.ends[1], 2 * most + 1)[1::2] - self.knee
            ticks = [round(self.low + each, -math.floor(math.log10(each / 4))) for each in excess]
            return {"tickvals": self.position(ticks).tolist(), "ticktext": list(map(_short, ticks))}
        if not self.log:
            return {"tickvals": self._even_ticks(most), "tickformat": ".3~g"}
        ticks = self._ticks(most)
        return {"tickvals": np.log10(ticks).tolist(), "ticktext": [_short(t) for t in ticks]}

    def _padded(self) -> Floats:
        low, high = self.ends
        padded = np.array([low, high]) + np.array([-0.06, 0.06]) * (high - low)
        return np.clip(padded, -307, 308) if self.log else padded

    def _ticks(self, most: int) -> list[float]:
        low, high = self.ends
        powers = range(math.floor(low), min(math.ceil(high), 307) + 1)
        ticks: list[float] = []
        for leads in ((1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 4, 5, 7)):
            ticks = [lead * 10.0**power for power in powers for lead in leads]
            ticks = [tick for tick in ticks if self.low <= tick <= self.high]
            if len(ticks) >= 3:
                return ticks[:: math.ceil(len(ticks) / most)]
        return self._even_ticks(most)

    def _even_ticks(self, most: int) -> list[float]:
        least = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(lead * power for lead in (1, 2, 5, 10, 20) if lead * power >= least)
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [count * step for count in counts]


def _short(value: float) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e5:
        return f"{value:,.6g}"
    lead, power = f"{value:.2e}".split("e")
    factor = "" if float(lead) == 1 else f"{float(lead):g}×"
    return f"{factor}10<sup>{int(power)}</sup>"
