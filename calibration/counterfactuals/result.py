"""A what-if, finished or not."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from abm_core.arrays import Floats
from abm_core.paths import is_deterministic
from calibration.counterfactuals.change import Change
from calibration.counterfactuals.doubt import ParameterDoubt
from calibration.counterfactuals.effects import Effect, effect_of
from calibration.counterfactuals.outcomes import Outcomes


@dataclass(frozen=True, eq=False)
class WhatIf:
    """Outcomes before and after a change, in pairs of runs that share their seed.

    Attributes:
        before: (draws, seeds, outcomes), NaN where a simulation failed or was ruled out.
        after: (values, draws, seeds, outcomes), likewise.
        failures: a reason, by the place of each value at which some draw was lost.
        progress: the share of the draws that are done.
    """

    doubt: ParameterDoubt
    change: Change
    outcomes: Outcomes
    before: Floats
    after: Floats
    failures: Mapping[int, str]
    progress: float = 1.0

    @property
    def random(self) -> bool:
        """Whether the model has any noise."""
        return not is_deterministic(self.doubt.problem.model)

    @cached_property
    def effects(self) -> list[list[Effect]]:
        """By value, and then by outcome."""
        source = self.doubt.source
        return [
            [
                effect_of(self.before[..., at], after[..., at], source, random=self.random)
                for at in range(len(self.outcomes.names))
            ]
            for after in self.after
        ]

    def objections(self, place: int) -> list[str]:
        """Why no sign at one of the values is sure, whatever its band. Each is a clause."""
        found = [*self.doubt.objections]
        if place in self.failures:
            lost = f"{self.effects[place][0].failed:.0%} of the runs"
            found.append(f"{lost} were lost, and the rest may be unlike them")
        return found + ["the simulations are not finished"] * (self.progress < 1)

    def is_sure(self, place: int, outcome: int) -> bool:
        """Whether the band is clear of 0, and nothing speaks against the band."""
        clear = self.effects[place][outcome].sign in ("rises", "falls")
        return clear and not self.objections(place)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each `value` and `outcome`, with the fields of `Effect` and `sure`."""
        return pd.DataFrame(self._rows())

    @property
    def facts(self) -> dict[str, Any]:
        """What `--json` prints."""
        parameter, values = self.change.parameter, self.change.values
        return {
            "parameter": parameter.name,
            "present": parameter.value(self.change.present),
            "values": [parameter.value(number) for number in values],
            "outcomes": self.outcomes.names,
            "doubt": self.doubt.source,
            "draws": self.before.shape[0],
            "repetitions": self.before.shape[1],
            "objections": list(self.doubt.objections),
            "failures": {parameter.text(values[at], 12): why for at, why in self.failures.items()},
            "effects": self._rows(),
        }

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "value": self.change.parameter.value(number),
                "outcome": name,
                **{key: value for key, value in effect._asdict().items() if key != "blurred"},
                "sure": self.is_sure(place, outcome),
            }
            for place, number in enumerate(self.change.values)
            for outcome, (name, effect) in enumerate(
                zip(self.outcomes.names, self.effects[place], strict=True)
            )
        ]
