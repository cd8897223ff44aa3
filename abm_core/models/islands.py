"""Fagiolo and Dosi's (2003) growth by exploration, as in Lamperti, Roventini and Sani.

These choices are ours. In a period, miners decide, those at sea take a step, and whoever is on an
island produces. An imitator makes for the most productive island that it hears of, and stops at no
other. A new island's productivity is at least 0.01.

The defaults are ours too. Over 1,000 periods they give 4.3% growth a period, 0.4% with phi = 0,
and none with epsilon = 0. About 20% of the box grows above 2%. Over many thousands of periods,
growth slows.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.capabilities import Trajectories
from abm_core.model import Model, Output, Parameter, Simulation
from abm_core.models.island_kernel import FIRMS, GROWTH, ISLAND, ROLE, TRACKED, run_economy
from abm_core.threads import spread

NO_MINER = "a period had no miner, so GDP was 0 and its growth is undefined"


class Islands(Model):
    name = "islands"
    title = "Islands"
    purpose = purposes.ECONOMIES
    summary = (
        "Fifty firms mine islands of technology, sail off to find better ones, or follow those "
        "who have. Growth takes off only with the right mix."
    )
    credit = "Fagiolo and Dosi (2003), as in Lamperti, Roventini and Sani."
    equations = (
        r"Q_{i,t} = s_j\, m_{j,t}^{\alpha - 1}, \qquad \mathrm{GDP}_t = \sum_i Q_{i,t}",
        r"P(\text{explore}) = \epsilon, \qquad P(\text{a node is an island}) = \pi",
        r"P(i \text{ hears } j) = \frac{m_{j,t}}{m_t}\, e^{-\rho (|x_i - x_j| + |y_i - y_j|)}",
        r"s_{\text{new}} = (1 + W)(|x| + |y| + \varphi Q_i + u), \quad W \sim \mathrm{Poisson}(1)",
    )
    parameters = (
        Parameter("rho", 0, 10, 0.1, "ρ", "fading of news with distance"),
        Parameter("alpha", 0.8, 2, 1.5, "α", "returns to scale"),
        Parameter("phi", 0, 1, 0.5, "φ", "skill carried over"),
        Parameter("pi", 0, 1, 0.1, "π", "density of islands"),
        Parameter("epsilon", 0, 1, 0.1, "ε", "willingness to explore"),
    )
    outputs = (
        Output("gdp_growth", "growth of log GDP"),
        Output("gdp", "output of all miners"),
        Output("miners", "firms that mine"),
        Output("explorers", "firms that search"),
        Output("imitators", "firms bound for a better island"),
    )
    fitted = ("gdp_growth",)
    showcase = ("pi", "epsilon")

    def usual_criterion(self, free: Collection[str]) -> str:
        """Growth with fat tails lies far from the defaults: a slice through them has little."""
        return "growth" if len(free) == len(self.parameters) else "growth-only"

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        thetas = np.array(points, dtype=float, order="C")
        series = np.empty((len(points), len(seeds), length, len(self.outputs)))
        untracked = np.empty((0, FIRMS, TRACKED), np.int64)

        def run(place: tuple[int, ...]) -> None:
            out = np.empty((burn_in + length, len(self.outputs)))
            run_economy(thetas[place[0]], int(seeds[place[1]]), out, untracked)
            series[place] = out[burn_in:]

        spread(run, list(np.ndindex(series.shape[:2])))
        idle = np.isnan(series[..., GROWTH]).any(axis=(1, 2))
        return Simulation(series, dict.fromkeys(np.flatnonzero(idle).tolist(), NO_MINER))

    def voyage(self, point: Floats, seed: int, periods: int) -> Trajectories:
        """Follow the firms from period 0, when all mine the first island."""
        track = np.zeros((periods + 1, FIRMS, TRACKED), np.int64)
        out = np.empty((periods, len(self.outputs)))
        levels = run_economy(np.array(point, dtype=float), int(seed), out, track[1:])
        first = np.unique(track[..., ISLAND], return_index=True)[1]
        return Trajectories(
            places=track[..., :ROLE],
            roles=track[..., ROLE],
            role_names=("Miners", "Explorers", "Imitators"),
            sites=track.reshape(-1, TRACKED)[first, :ROLE],
            found=first // FIRMS,
            worth=levels / math.log(10),
            site_name="Islands found",
            worth_name="Productivity",
            reading="Explorers wander until they land; imitators head for a richer island that "
            "they have heard of; a larger mark is more firms.",
        )
