"""Fit: each moment against the data's, and Hansen's J test of them all together."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from abm_core.arrays import Floats
from calibration.diagnostics.path import path_card
from calibration.diagnostics.ridges import Ridges
from calibration.diagnostics.subject import Progress, Subject
from calibration.plots.series import gaps_figure
from calibration.study.card import Card, Picture, Status

_LEVEL = 0.05
_SERIES_AT_ONCE = 20
_MOST_NAMED = 3


@dataclass(frozen=True)
class JTest:
    """`p_value` is NaN, and `how` says why, if there is nothing to test."""

    statistic: float
    degrees: int
    p_value: float
    how: str


def check_fit(subject: Subject) -> Progress:
    """Does the model match the target?"""
    if subject.problem.objective.fits_path:
        yield replace(path_card(subject.problem, subject.point), title="Fit")
        return
    moments = subject.problem.moments(subject.point)
    test = None
    for stage in j_test(subject):
        if isinstance(stage, JTest):
            test = stage
        else:
            yield stage
    assert test is not None
    yield _card(subject, moments, test)


def j_test(subject: Subject) -> Iterator[float | JTest]:
    """Yield shares done, and last the test. Only an estimate uses up degrees of freedom."""
    linear, problem = subject.linear, subject.problem
    fitted = np.zeros((len(linear.gaps), 0))
    if subject.run is not None:
        slopes = np.nan_to_num(linear.jacobian[:, ~linear.on_bound])
        rank = min(slopes.shape[1], problem.dimension - len(Ridges.of(linear).flat))
        fitted = np.linalg.svd(slopes, full_matrices=False)[0][:, :rank]
    statistic = float(linear.gaps @ linear.gaps) / linear.inflation
    degrees = len(linear.gaps) - fitted.shape[1]
    scorer = problem.moment_scorer()
    if problem.noise == "shared":
        yield JTest(statistic, degrees, np.nan, "the target shares the simulations' shocks")
    elif degrees < 1:
        yield JTest(statistic, 0, np.nan, "there are no more moments than parameters")
    elif scorer.objective.weights in ("bootstrap", "newey-west"):
        how = f"chi-squared with {degrees} degree{'s' * (degrees > 1)} of freedom"
        yield JTest(statistic, degrees, float(special.chdtrc(degrees, statistic)), how)
    else:
        count, gaps, length = subject.effort.series, [], problem.experiment.target.shape[1]
        seeds = subject.rng(0).integers(2**31, size=count).tolist()
        for start in range(0, count, _SERIES_AT_ONCE):
            some = seeds[start : start + _SERIES_AT_ONCE]
            gaps.append(linear.outcomes(subject.unit[None], some, length)[0])
            yield start / count
        yield _simulated_test(statistic, degrees, np.vstack(gaps), fitted)


def _simulated_test(statistic: float, degrees: int, moments: Floats, fitted: Floats) -> JTest:
    """Treat each series as the target, and refit by taking out what the parameters can explain."""
    moments = moments[~np.isnan(moments).any(axis=1)]
    if len(moments) < 19:
        return JTest(statistic, degrees, np.nan, "too many simulations fail here")
    gaps = moments - moments.mean(axis=0)
    statistics = np.square(gaps - gaps @ fitted @ fitted.T).sum(axis=1)
    p_value = (1 + np.count_nonzero(statistics >= statistic)) / (1 + len(statistics))
    return JTest(statistic, degrees, p_value, f"from {len(statistics)} simulated data sets")


def _card(subject: Subject, moments: pd.DataFrame, test: JTest) -> Card:
    gaps = (moments["simulated"] - moments["target"]) / moments["standard_error"]
    named = moments["moment"] + " (" + moments["meaning"] + ")"
    missed = named[gaps[gaps.abs() > 2].abs().sort_values(ascending=False).index]
    matched = f"{len(gaps) - len(missed)} of {len(gaps)} moments are within two standard errors."
    if len(missed):
        worst = "; ".join(missed[:_MOST_NAMED])
        matched += f" {'Missed most' if len(missed) > _MOST_NAMED else 'Missed'}: {worst}."
    found = f"J = {test.statistic:.3g}, p = {test.p_value:.2g}, {test.how}"
    status: Status
    if np.isnan(test.p_value):
        status = "caution" if len(missed) else "note"
        verdict = f"{matched} There is no J test, as {test.how}."
        shared = subject.problem.noise == "shared"
        advice = (
            "Use independent noise or real data." if shared else "Add moments, or fix parameters."
        )
    elif test.p_value <= _LEVEL:
        status = "fail"
        verdict = f"The data reject the model at {subject.noun} ({found}). {matched}"
        advice = (
            "These values were not fitted to this target: calibrate first."
            if subject.run is None
            else "If Robustness finds a better point, search longer. Otherwise free more "
            "parameters, or read the estimate as the model's best try, not as the truth."
        )
    else:
        status = "pass"
        verdict = f"The data do not reject the model at {subject.noun} ({found}). {matched}"
        advice = "A fit is not a proof: add moments that you did not fit, and see if they match."
    columns = {"moment": "Moment", "meaning": "Measures", "target": "Target"}
    columns |= {"standard_error": "Its standard error", "simulated": "Simulated"}
    table = (
        moments[list(columns)].rename(columns=columns).assign(**{"Gap, in errors": gaps.round(2)})
    )
    caption = (
        "A moment is a statistic of the series. A dot inside the band is one matched as well as "
        "the target's own noise allows."
    )
    picture = Picture(gaps_figure(moments, 250), caption)
    question = "Does the model match the target?"
    return Card(
        "Fit", question, status, verdict, advice, (picture,), table, {"j_test": asdict(test)}
    )
