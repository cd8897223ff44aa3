"""Could a random model have made the observed path? Its own paths say what chance allows."""

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics import words
from calibration.diagnostics.linearisation import Linearisation
from calibration.diagnostics.path_replicas import RandomPathReplicas
from calibration.diagnostics.replicas import rank_p_value
from calibration.diagnostics.subject import Subject
from calibration.study.card import Status

_LEVEL = 0.05
_TOO_CLOSE = 0.5  # of the gaps' usual size
_SEARCH_SLACK = 1.5  # a few lucky runs move an estimate a little, as Precision allows
_FAULTS = (
    "the gaps are larger than those of the model's own paths",
    "the gaps follow each other from step to step unlike those of the model's own paths",
    "values nearby would fit far better",
)


def tested_against_runs(subject: Subject, facts: dict[str, object]) -> tuple[Status, str, str]:
    """Rank the target among the replicas by the most extreme of three statistics.

    Neighbouring gaps move together, so their sum of squares is far from chi-squared. And a free
    noise parameter can give them the right size under any wrong mean, which leaves a pattern.
    """
    linear = subject.linear
    replicas = linear.replicas
    assert isinstance(replicas, RandomPathReplicas)
    if not replicas.enough:
        advice = "Move the bounds away from where the model fails."
        return "caution", "There is no test, as too many simulations fail here.", advice
    scores = np.concatenate([replicas.fit.gaps[None], replicas.replica_scores])
    refitted = scores
    if subject.run is not None:  # the spread was fitted too, as far as the parameters move it
        free = ~(linear.on_bound | linear.on_edge | linear.drowned)
        scales = replicas.refits(scores, np.nan_to_num(linear.jacobian[:, free]))[2]
        # The target is excused no more of a misfitted spread than chance gives the replicas.
        scales[0] = min(scales[0], scales[1:].max() / scales[1:].min())
        refitted = scores / scales[:, None, None]
    statistics = _statistics(refitted, _explained(linear, scores[0].size), replicas.observed.units)
    if subject.run is not None:
        statistics[0, 2] /= _SEARCH_SLACK
    # The target is standardised with the rest, so that under a right model its rank is uniform.
    extremes = (statistics - statistics.mean(axis=0)) / np.maximum(statistics.std(axis=0), 1e-12)
    extremes[:, 1] = np.abs(extremes[:, 1])
    chance = rank_p_value(extremes[0].max(), extremes[1:].max(axis=1))
    facts["p_value"] = chance
    sizes = np.sqrt(np.square(scores).mean(axis=(1, 2)))
    count = len(sizes) - 1
    found = (
        f"The typical gap is {sizes[0]:.2g} errors, and {np.median(sizes[1:]):.2g} for the model's "
        f"own paths ({words.p_value_in_words(chance, count)}, from {count} of them)."
    )
    if replicas.between_groups:
        return "fail", f"{words.TWO_GROUPS} The target is in neither. {found}", words.FOR_TWO_GROUPS
    if chance <= _LEVEL:
        advice = words.close_call(chance, count) + (
            "If Robustness finds a better point, search longer. Otherwise the model is wrong, or "
            "the observations have errors of their own: state those."
        )
        return "fail", f"The path is missed: {_FAULTS[extremes[0].argmax()]}. {found}", advice
    if replicas.in_two_groups:
        return "caution", f"{words.TWO_GROUPS} {found}", words.FOR_TWO_GROUPS
    if sizes[0] < min(sizes[1:].min(), _TOO_CLOSE * np.median(sizes[1:])):
        verdict = f"The runs scatter far more than the observations do, so much would fit. {found}"
        return "caution", verdict, "Lower the model's noise, or the stated errors."
    return "pass", f"The model could have made this path. {found}", ""


def _explained(linear: Linearisation, size: int) -> Floats:
    """(size, k) orthonormal shapes, by which the parameters can move the mean path."""
    slopes = np.nan_to_num(linear.jacobian)
    # The slope of the mean in a noise parameter is noise itself.
    moves_mean = np.square(slopes[:size]).sum(axis=0) > np.square(slopes[size:]).sum(axis=0)
    return np.asarray(np.linalg.qr(slopes[:size, moves_mean & ~linear.drowned])[0])


def _statistics(scores: Floats, explained: Floats, units: np.ndarray) -> Floats:
    """(k, 3) the size and autocorrelation of what no refit removes, and the size of the rest."""
    flat = scores.reshape(len(scores), -1)
    parts = flat @ explained
    left = (flat - parts @ explained.T).reshape(scores.shape)
    total = np.maximum(np.square(left).sum(axis=(1, 2)), 1e-300)
    neighbours = (left[:, 1:] * left[:, :-1])[:, units[1:] == units[:-1]].sum(axis=(1, 2))
    pattern = np.arctanh(np.clip(neighbours / total, -0.9999, 0.9999))
    return np.column_stack([np.log(total), pattern, np.linalg.norm(parts, axis=1)])
