"""One account of a problem, for the page, the command, the report and Python."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from abm_core import Parameter, seed_warning
from abm_core.datasets import DATASETS, Dataset
from abm_core.errors import quoted
from abm_core.paths import is_deterministic
from abm_core.shapes import SHAPES
from abm_core.statistics import FILTERS, is_own
from calibration.objectives.msm import MSM
from calibration.objectives.path import PathObjective
from calibration.problem.shapes import Trials

if TYPE_CHECKING:
    from calibration.problem.definition import Problem

_OF_THE_LEVEL = re.compile(r"(.*:)?(mean|mean_abs|median|quantile_.*|last|peak|part_.*)")
_FAR_FROM_ZERO = 2.0  # deviations
_ABOUT_100 = (30, 300)
_TRIAL_LENGTH = 500
_MOST_LISTED = 24


@dataclass(frozen=True)
class ProblemSummary:
    """What is matched to what, as which shape, by which statistics, and what was left out.

    Attributes:
        lines: plain sentences, by their headings.
        warnings: whatever may make the answer wrong, each with its mend.
    """

    lines: Mapping[str, str]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        lines = [f"{heading}: {words}" for heading, words in self.lines.items()]
        return "\n".join([*lines, *(f"Warning: {words}" for words in self.warnings)])


def summarise(problem: Problem) -> ProblemSummary:
    """Describe a problem. This studies the target, and so may simulate."""
    lines = {
        "Target": _target(problem),
        "Times": _times(problem),
        "Matched": _matched(problem),
        "Statistics": _statistics(problem),
        "Errors": _errors(problem),
        "Free parameters": "; ".join(map(_range, problem.parameters)) + ".",
        "Constraint": "Points that the model rules out are never simulated."
        * problem.model.constrained,
        "Left out": _left_out(problem),
        "Model": " ".join(problem.model.remarks),
    }
    return ProblemSummary({k: words for k, words in lines.items() if words}, warnings_of(problem))


def warnings_of(problem: Problem) -> tuple[str, ...]:
    """Whatever may make the answer wrong. A user's model is simulated a few times, briefly."""
    if problem.model.unavailable:
        return ()
    random = not (problem.shape in ("path", "numbers") or problem.objective.fits_path)
    found = (
        *problem.model.cautions,
        *problem.account.cautions,
        seed_warning(problem.model, random=random),
        _filter_warning(problem)
        or problem.trend_warning()
        or _level_warning(problem)
        or _units_warning(problem),
    )
    return tuple(dict.fromkeys(filter(None, found)))


def _filter_warning(problem: Problem) -> str:
    """Built-in levels grow, in other units than the model's."""
    source = DATASETS.get(problem.data.name) if problem.data else None
    if source is None or not source.filter:
        return ""
    if problem.objective.settings.get("filter") in (source.filter, "growth"):
        return ""
    return (
        "This target is levels that grow, in other units than the model's, so a fit to it means "
        f"little: set the objective's filter to {FILTERS[source.filter]}."
    )


def _target(problem: Problem) -> str:
    data, shape = problem.data, SHAPES[problem.shape]
    taken = f"Taken as {shape}{f', {why}' if (why := problem.account.shape_reason) else ''}."
    if data is None:
        size = "" if problem.shape == "numbers" else f"{problem.length:,} values, "
        return f"Simulated at known parameters: {size}with {problem.noise} noise. {taken}"
    if problem.shape == "numbers":
        count = len(data.columns)
        return f"{count} given number{'s' * (count > 1)}, matched by name."
    units = f" in {len(data.sizes):,} units" if data.panel else ""
    return f"{len(data.values):,} rows{units} of {data.title}. {taken}"


def _times(problem: Problem) -> str:
    data = problem.data
    if data is None or not (problem.shape == "path" or problem.time_step is not None):
        return ""
    steps, step_length = data.schedule(problem.time_step)
    if data.clock is None and problem.time_step is None:
        return f"The rows are steps 0 to {steps.max():,}."
    origin = data.clock.in_words(data.clock.origins[0]) if data.clock else "0"
    start = "each unit's first time" if data.panel else f"time {origin}"
    return f"Step 0 is {start}, and a step is {step_length}. The last is step {steps.max():,}."


def _matched(problem: Problem) -> str:
    data = problem.data
    if problem.shape == "numbers":
        return ""
    if data is None:
        return (
            f"Output{'s' * (len(problem.outputs) > 1)} {', '.join(map(quoted, problem.outputs))}."
        )
    pairs = zip(data.columns, problem.outputs, strict=True)
    words = "; ".join(f"column {quoted(column)} to output {quoted(name)}" for column, name in pairs)
    return f"C{words[1:]}."


def _statistics(problem: Problem) -> str:
    objective = problem.objective
    if problem.model.unavailable:
        return f"{objective.title}."
    if not isinstance(objective, MSM):
        random = objective.fits_path and is_deterministic(problem.model) is False
        runs = f" The path is the mean of {problem.repetitions} runs." if random else ""
        if random and problem.noise == "shared":
            runs = f" Each of {problem.repetitions} runs is set against its own target."
        return f"{objective.title}.{runs}"
    scorer = problem.moment_scorer()
    labels = scorer.labels
    if problem.shape == "numbers" and problem.model.target_shape != "numbers":
        pairs = zip(labels, scorer.statistics.labels, strict=True)
        labels = [name if name == own else f"{name}, as {own}" for name, own in pairs]
    more = f"; and {len(labels) - _MOST_LISTED} more" if len(labels) > _MOST_LISTED else ""
    filtered = f" Filter: {FILTERS[objective.filter]}." if objective.filter != "none" else ""
    return f"{'; '.join(labels[:_MOST_LISTED])}{more}.{filtered}"


def _errors(problem: Problem) -> str:
    objective, model = problem.objective, problem.model
    if model.unavailable:
        return ""
    if problem.shape == "numbers":
        scorer = problem.moment_scorer()
        unstated = [
            scorer.labels[place] for place in np.flatnonzero(np.isnan(scorer.stated_errors))
        ]
        source = "5% of the value" if is_deterministic(model) else "the model's own spread"
        return (
            f"For {', '.join(unstated)}, none is given, so it is {source}."
            if unstated
            else "As given."
        )
    if not isinstance(objective, PathObjective):
        return ""
    if not objective.is_deviance:
        return f"{objective.name} weighs every observation alike."
    random = is_deterministic(model) is False
    if not objective.observations(problem.experiment).estimated:
        own = "Added to the true path." if problem.data is None else "As stated."
    elif problem.data is None:
        return "The spread of the model's runs."
    else:
        own = "Estimated from the data's scatter; absolute_error and relative_error state them."
    return own + " The spread of the model's runs is added." * random


def _range(parameter: Parameter) -> str:
    if parameter.choices:
        return f"{parameter.name}, one of {', '.join(map(str, parameter.choices))}"
    kind = ", whole" * parameter.integer + ", on a log scale" * (parameter.scale == "log")
    return f"{parameter.name}, from {parameter.low:g} to {parameter.high:g}{kind}"


def _left_out(problem: Problem) -> str:
    sentences = list(problem.account.remarks)
    said = " ".join(sentences)
    outputs = (output.name for output in problem.model.outputs)
    unfitted = [
        name for name in outputs if name not in problem.outputs and quoted(name) not in said
    ]
    if unfitted:
        sentences.append(f"Not fitted, of the model's outputs: {', '.join(map(quoted, unfitted))}.")
    if problem.objective.fits_path and (late := (problem.experiment.steps >= problem.length).sum()):
        sentences.append(f"{late:,} observation(s) lie beyond the length of {problem.length:,}.")
    return " ".join(sentences)


def _level_warning(problem: Problem) -> str:
    """Moments of spread and memory alone fit data around 100 with a model around 20."""
    objective, data = problem.objective, problem.data
    if not isinstance(objective, MSM) or data is None or problem.shape == "numbers":
        return ""
    sees_level = any(is_own(name) or _OF_THE_LEVEL.fullmatch(name) for name in objective.moments)
    if sees_level or objective.filter != "none" or not (far := _far_from_zero(data)):
        return ""
    return (
        f"Column {quoted(far[0])} lies far from 0, and no moment measures its level, so a model at "
        "any other level would fit as well: add the mean."
    )


def _units_warning(problem: Problem) -> str:
    """Returns and growth rates come in per cent as often as in fractions."""
    data = problem.data
    filtered = problem.objective.settings.get("filter", "none") != "none"
    if data is None or problem.shape not in ("series", "path") or data.name in DATASETS or filtered:
        return ""
    point = tuple(problem.model.point(problem.fixed).tolist())
    runs = Trials(problem.model, point, min(problem.length, _TRIAL_LENGTH), problem.burn_in).runs(1)
    if not len(runs):
        return ""
    with np.errstate(all="ignore"):
        simulated = np.abs(runs[0][:, list(problem.experiment.outputs)]).mean(axis=0)
        observed = np.abs(data.values).mean(axis=0)
        ratios = observed / simulated
    for column, ratio, smaller in zip(
        data.columns, ratios, np.fmin(observed, simulated), strict=True
    ):
        if not 0 < smaller < 1:  # then neither is a fraction
            continue
        if _ABOUT_100[0] < ratio < _ABOUT_100[1]:
            return (
                f"Column {quoted(column)} is about {ratio:.0f} times the size of the model's "
                "output at its fixed values. If it is in per cent, divide it by 100."
            )
        if _ABOUT_100[0] < 1 / ratio < _ABOUT_100[1]:
            return (
                f"The model's output at its fixed values is about {1 / ratio:.0f} times the size "
                f"of column {quoted(column)}. If the model is in per cent, multiply the data by "
                "100."
            )
    return ""


def _far_from_zero(data: Dataset) -> list[str]:
    with np.errstate(all="ignore"):
        far = np.abs(data.values.mean(axis=0)) > _FAR_FROM_ZERO * data.values.std(axis=0)
    return [column for column, is_far in zip(data.columns, far, strict=True) if is_far]
