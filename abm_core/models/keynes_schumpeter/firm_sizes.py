"""The sizes of the firms, period by period."""

from itertools import pairwise

import numpy as np

from abm_core.arrays import Floats
from abm_core.mechanism import AgentPanel, Mechanism
from abm_core.models.keynes_schumpeter import period
from abm_core.models.keynes_schumpeter.parameters import OUTPUTS
from abm_core.models.keynes_schumpeter.state import MAKERS, PRODUCERS
from abm_core.models.keynes_schumpeter.turnover import founded

_GROWTH = [output.name for output in OUTPUTS].index("gdp_growth")
_CLASSES = {"Largest 2%": 0.02, "Next 8%": 0.1, "Next 40%": 0.5, "Smaller half": 1.0}


def market_shares(point: Floats, seed: int, periods: int) -> tuple[Floats, Floats, Floats]:
    """Each period's outputs, makers' shares and producers' shares. NaN after an overflow."""
    outputs, makers, producers = (
        np.full((periods, width), np.nan) for width in (len(OUTPUTS), MAKERS, PRODUCERS)
    )
    with np.errstate(all="ignore"):
        economy = founded(point, seed)
    for t in range(periods):
        economy, (outputs[t],) = period.advance(economy, 1)
        if np.isnan(outputs[t]).any():
            break
        makers[t], producers[t] = economy.makers["share"], economy.producers["share"]
    return outputs, makers, producers


def firm_sizes(point: Floats, seed: int, length: int, burn_in: int) -> Mechanism:
    """How each market is shared between its large firms and its small ones."""
    outputs, makers, producers = (
        rows[burn_in:] for rows in market_shares(point, seed, burn_in + length)
    )
    panels = (
        AgentPanel("Growth, %", {"Growth of GDP": 100 * outputs[:, _GROWTH]}),
        AgentPanel(f"{MAKERS} makers", _by_class(makers), shares=True),
        AgentPanel(f"{PRODUCERS} producers", _by_class(producers), shares=True),
    )
    reading = (
        "The firms' sizes: the share of each market that its largest firms hold, ranked anew each "
        "period. With equal firms the smaller half would hold 50%."
    )
    return Mechanism(panels, reading)


def _by_class(shares: Floats) -> dict[str, Floats]:
    largest_first = -np.sort(-shares, axis=1)
    ends = [round(part * shares.shape[1]) for part in (0, *_CLASSES.values())]
    held = [largest_first[:, first:last].sum(axis=1) for first, last in pairwise(ends)]
    return dict(zip(_CLASSES, held, strict=True))
