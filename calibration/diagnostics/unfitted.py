"""Moments that were not fitted. A model that is right matches those too."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from abm_core import InputError
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.diagnostics.subject import Subject
from calibration.diagnostics.words import FAR, MOST_NAMED, Finding
from calibration.objectives.base import scorer_for
from calibration.objectives.moment_scorer import MomentScorer
from calibration.problem import Problem
from calibration.problem.misfit import level_scorer

_OF_ANY = ("skewness", "quantile_5", "quantile_95")
_TRIED = {
    "series": ("variance", "kurtosis", *_OF_ANY, "acf_1", "acf_2", "acf_10", "acf_abs_10"),
    "sample": ("sd", "median", *_OF_ANY),
}
_SHORTEST = 40  # rows, for a lag of 10 or a quantile of 5%
_MOST_PAIRED = 6  # outputs
_MOST_SHOWN = 8  # beside the levels


@dataclass(frozen=True, eq=False)
class Unfitted:
    """Their `table`, as `Problem.moments` gives it, and what it shows."""

    table: pd.DataFrame
    findings: list[Finding]


def judging_unfitted(subject: Subject) -> Generator[float, None, Unfitted | None]:
    """Yield shares done. Returns None if there is none to judge."""
    if (scorer := _scorer(subject.problem)) is None:
        return None
    replicas = MomentReplicas(scorer, subject.linear.replicas.row, subject.effort.series)
    yield from replicas.simulating()
    if not replicas.enough:
        return None
    errors = replicas.moment_errors(steady=True)
    table = scorer.table(replicas.row).assign(simulated=replicas.mean, standard_error=errors)
    sizes = np.abs(replicas.mean - table["target"].to_numpy()) / np.maximum(errors, 1e-150)
    # A skewed moment strays many errors by chance, so it must also lie beyond every replica.
    beyond = (table["target"] < replicas.runs.min(axis=0)) | (
        table["target"] > replicas.runs.max(axis=0)
    )
    table = table.assign(name=scorer.statistics.names, size=sizes, missed=beyond & (sizes > FAR))
    is_level = table["name"].str.rpartition(":")[2] == "mean"
    levels, others = table[is_level], table[~is_level & (errors > 0)]
    # Of a positive series, the sizes are the values.
    others = others.drop_duplicates(["target", "simulated"])
    findings = [*_about_the_level(scorer, levels), *_about_the_others(others)]
    shown = pd.concat([levels, others.nlargest(_MOST_SHOWN, "size").sort_index()])
    return Unfitted(shown.assign(moment=shown["moment"] + " (not fitted)"), findings)


def _scorer(problem: Problem) -> MomentScorer | None:
    """The levels, and a few usual statistics of each output; the levels alone if those fail."""
    fitted, levels = problem.moment_scorer(), level_scorer(problem)
    objective, setup = fitted.objective, fitted.experiment
    if problem.shape in _TRIED and min(*setup.sizes, setup.length) >= _SHORTEST:
        pairs = ("correlation",) * (1 < len(setup.outputs) <= _MOST_PAIRED)
        with suppress(InputError):
            tried = objective.statistics(setup, [*_TRIED[problem.shape], *pairs]).names
            others = [name for name in tried if name not in fitted.statistics.names]
            names = (*(levels.statistics.names if levels else ()), *others)
            plain = replace(objective, moments=names, weights="identity", rolling=False)
            return cast(MomentScorer, scorer_for(plain, setup))
    return levels


def _about_the_level(scorer: MomentScorer, levels: pd.DataFrame) -> Iterator[Finding]:
    """A miss is a failure if it also exceeds the spread of the target's own values."""
    if (missed := levels[levels["missed"]]).empty:
        return
    spreads = tuple(name.removesuffix("mean") + "sd" for name in missed["name"])
    spread = replace(scorer.objective, moments=spreads).prepare(scorer.experiment).target.mean(0)
    yield (
        "fail" if ((missed["simulated"] - missed["target"]).abs() > spread).any() else "caution",
        f"The level is missed, and no fitted moment sees it: {_against(missed)}.",
        "Add the mean to the moments. If the level does not matter, take it out of the data.",
    )


def _about_the_others(others: pd.DataFrame) -> Iterator[Finding]:
    if not (missed := others[others["missed"]]).empty:
        yield (
            "caution",
            f"Of {len(others)} moments that were not fitted, it misses {len(missed)} by far: "
            f"{_against(missed)}.",
            "If those matter to you, add them to the moments and calibrate again.",
        )


def _against(missed: pd.DataFrame) -> str:
    return "; ".join(
        f"{row.moment} is {row.simulated:.4g} against {row.target:.4g}"
        for row in missed.nlargest(MOST_NAMED, "size").itertuples()
    )
