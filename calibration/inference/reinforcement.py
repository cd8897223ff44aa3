"""ABC reinforcement learning (Dimitrakakis and Tziortziotis 2013): acting on a posterior.

Given the utilities that a known policy earned, it accepts the prior's draws whose mean utility is
within Hoeffding's bound of theirs, picks one, and solves it by value iteration. It takes a
`DecisionProcess`, which no Fitscape model is, so it has no page.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from abm_core import InputError
from abm_core.arrays import Flags, Floats, Integers
from abm_core.errors import finite_number, whole_number
from calibration.plots import style


@dataclass(frozen=True, eq=False)
class DecisionProcess:
    """States and actions, numbered from 0. Every episode starts in state 0.

    Attributes:
        chances: (states, actions, states) of each next state.
        rewards: (states, actions, states) for each such move.
    """

    chances: Floats
    rewards: Floats
    discount: float = 0.95
    steps: int = 100

    def __post_init__(self) -> None:
        shape = np.shape(self.chances)
        if len(shape) != 3 or shape[0] != shape[2] or np.shape(self.rewards) != shape:
            raise InputError("Give chances and rewards the shape (states, actions, states).")
        if (self.chances < 0).any() or not np.allclose(self.chances.sum(axis=2), 1):
            raise InputError("The chances of the next states must be at least 0, and add up to 1.")
        if not 0 < self.discount < 1 or not np.isfinite(self.rewards).all():
            raise InputError("The discount must lie between 0 and 1, and rewards be finite.")
        whole_number("the steps of an episode", self.steps, 1, 1_000_000)

    @property
    def utility_range(self) -> float:
        """How far apart the utilities of two episodes can be."""
        return float(np.ptp(self.rewards)) * (1 - self.discount**self.steps) / (1 - self.discount)

    def utilities(self, policy: ArrayLike, episodes: int, rng: np.random.Generator) -> Floats:
        """Simulate the discounted reward of some episodes, under an action for each state."""
        count, actions = len(self.chances), np.asarray(policy)
        if actions.shape != (count,) or not np.isin(actions, range(self.chances.shape[1])).all():
            raise InputError(f"A policy is the number of an action for each of the {count} states.")
        taken = np.arange(count), actions.astype(int)
        edges, rewards = self.chances[taken].cumsum(axis=1).T[:-1], self.rewards[taken].ravel()
        states, total = np.zeros(episodes, dtype=int), np.zeros(episodes)
        for step in range(self.steps):
            reached = (rng.random(episodes) >= edges.take(states, axis=1)).sum(axis=0)
            total += self.discount**step * rewards.take(states * count + reached)
            states = reached
        return total

    def solved(self) -> tuple[Integers, Floats]:
        """The best action in each state and each state's value, by value iteration."""
        values = np.zeros(len(self.chances))
        for _ in range(math.ceil(math.log(1e-12, self.discount))):
            worth = (self.chances * (self.rewards + self.discount * values)).sum(axis=2)
            values = worth.max(axis=1)
        return worth.argmax(axis=1), values


@dataclass(frozen=True, eq=False)
class LearntPolicy:
    """What `learn_policy` found.

    Attributes:
        draws: (n, d) from the prior.
        utilities: (n,) the mean utility that each gave under the history's policy.
        accepted: (n,) whether that came within `reach` of the `observed` one.
        chosen: (d,) one accepted draw, or else the nearest.
        policy, values: the best action in each state under that draw, and each state's value.
    """

    draws: Floats
    utilities: Floats
    observed: float
    reach: float
    accepted: Flags
    chosen: Floats
    policy: Integers
    values: Floats

    def figure(self, label: str = "parameter", column: int = 0) -> go.Figure:
        """Draw each draw's mean utility along one parameter, over the band that is accepted."""
        figure, x = style.new_figure(340), self.draws[:, column]
        ends = [x.min(), x.max()]
        low, high = ([self.observed + side * self.reach] * 2 for side in (-1, 1))
        figure.add_trace(style.band(ends, low, high, "Near enough", style.TARGET))
        figure.add_trace(style.line(ends, [self.observed] * 2, "The history", style.TARGET))
        for name, rows, colour in (
            ("Rejected", ~self.accepted, style.NEUTRAL),
            ("Accepted", self.accepted, style.POSTERIOR),
        ):
            dots = {"mode": "markers", "marker": {"color": colour, "size": 4}}
            figure.add_trace(go.Scatter(x=x[rows], y=self.utilities[rows], name=name, **dots))
        own = self.utilities[(self.draws == self.chosen).all(axis=1).argmax()]
        figure.add_trace(style.markers("best", self.chosen[column], own, name="Acted on"))
        figure.update_xaxes(title_text=style.text(label))
        return figure.update_yaxes(title_text="Mean utility")


def learn_policy(
    process: Callable[..., DecisionProcess],
    draws: ArrayLike,
    policy: ArrayLike,
    history: ArrayLike,
    *,
    episodes: int = 1000,
    delta: float = 0.05,
    epsilon: float = 0.0,
    seed: int = 0,
) -> LearntPolicy:
    """Infer a decision process from the utilities that a known policy earned, and solve it.

    Args:
        process: from parameters, as its arguments, to the process.
        draws: (n, d) or (n,) parameters drawn from the prior.
        policy: the action in each state under which the history was made.
        history: the utility of each of its episodes.
        episodes: to simulate for each draw.
        delta: the most chance that Hoeffding's bound may have of rejecting the true values.
        epsilon: a further gap in mean utility that is allowed.
        seed: decides the simulations and the draw that is acted on.
    """
    rows, seen = np.asarray(draws, dtype=float), np.ravel(history).astype(float)
    if not (rows.size and seen.size and np.isfinite(rows).all() and np.isfinite(seen).all()):
        raise InputError("The draws and the history must each have some numbers, all finite.")
    if not 0 < finite_number("delta", delta) < 1 or finite_number("epsilon", epsilon) < 0:
        raise InputError("delta must lie between 0 and 1, and epsilon be at least 0.")
    episodes = whole_number("the number of episodes", episodes, 1, 1_000_000)
    rows, rng = rows.reshape(len(rows), -1), np.random.default_rng(seed)
    processes = [process(*row) for row in rows]
    utilities = np.array([each.utilities(policy, episodes, rng).mean() for each in processes])
    chance = math.sqrt(math.log(2 / delta) * (1 / len(seen) + 1 / episodes) / 2)
    reach = epsilon + chance * max(each.utility_range for each in processes)
    gaps = np.abs(utilities - seen.mean())
    accepted = gaps <= reach
    chosen = rng.choice(np.flatnonzero(accepted)) if accepted.any() else gaps.argmin()
    solution = processes[chosen].solved()
    return LearntPolicy(rows, utilities, seen.mean(), reach, accepted, rows[chosen], *solution)
