"""What the agents do in one run: series that explain the outputs, and are never fitted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats


@dataclass(frozen=True)
class AgentPanel:
    """Series (length,) by label, to be drawn together. `shares` are parts of 1, and are stacked."""

    title: str
    series: Mapping[str, Floats]
    shares: bool = False


@dataclass(frozen=True)
class Mechanism:
    """Panels on one axis of time.

    Attributes:
        reading: a sentence on what to look for.
        steps: how many can be told apart on a screen.
    """

    panels: tuple[AgentPanel, ...]
    reading: str = ""
    steps: int = 1000


def declared_mechanism(
    groups: Mapping[str, Sequence[str]], run: Mapping[str, Floats], fitted: str
) -> Mechanism:
    """A panel for each group of a run's outputs, under one for the output that they explain."""
    panels = [AgentPanel(fitted, {fitted: run[fitted]})]
    for title, names in groups.items():
        values = np.array([run[name] for name in names])
        whole = len(names) > 1 and (values >= 0).all() and np.allclose(values.sum(axis=0), 1)
        panels.append(AgentPanel(title, dict(zip(names, values, strict=True)), bool(whole)))
    return Mechanism(tuple(panels), "What the agents do, under the series that they make.")
