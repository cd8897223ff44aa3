"""Franke and Westerhoff's (2012) published figures, against ours.

Their p-value needs the prices themselves. Set FITSCAPE_SP500 to a file of the S&P 500's daily
closes that covers 1980 to 2007.
"""

import os

import numpy as np

from abm_core.arrays import Floats
from abm_core.published import FRANKE_WESTERHOFF
from benchmarks.table import Table
from calibration import Problem, read_data

_RUNS, _DAYS, _RESAMPLES = 5_000, 6_750, 5_000
_SHORT_BLOCK, _LONG_BLOCK, _IN_SHORT_BLOCKS = 250, 750, 5  # the first five moments' are short
_PUBLISHED_COVERAGE, _PUBLISHED_P = 0.101, 0.326


def run() -> list[Table]:
    problem = Problem("franke-westerhoff", data="franke-westerhoff-2012", length=_DAYS)
    simulated = simulated_moments(problem, _RUNS)
    rows = [_row("Joint coverage ratio", _PUBLISHED_COVERAGE, joint_coverage(simulated))]
    tables = []
    if file := os.environ.get("FITSCAPE_SP500"):
        returns = read_data(file, transform="log-returns", start="1980-01-02", end="2007-03-14")
        ours = problem.moment_scorer().statistics.of(returns.values)
        rows.append(_row("p-value", _PUBLISHED_P, _p_value(problem, returns.values, simulated)))
        pairs = zip(FRANKE_WESTERHOFF.items(), ours, strict=True)
        moments = [
            [f"`{name}`", f"{own.value:.3g}", f"{value:.3g}"] for (name, own), value in pairs
        ]
        caption = f"The nine moments of {len(returns.values):,} returns."
        tables.append(Table(caption, ["Moment", "Published", "Ours"], moments))
        covariance = np.cov(bootstrap_moments(problem, returns.values), rowvar=False)
        errors = np.sqrt(np.diag(covariance))
        spread = [
            [f"`{name}`", f"{error:.4g}", " ".join(f"{each:.3f}" for each in row[:place])]
            for place, (name, error, row) in enumerate(
                zip(FRANKE_WESTERHOFF, errors, covariance / np.outer(errors, errors), strict=True)
            )
        ]
        header = ["Moment", "Error", "Correlation with those above"]
        tables.append(Table("The bootstrap behind their weights.", header, spread))
    caption = f"From {_RUNS:,} runs of {_DAYS:,} days at the published estimate."
    return [*tables, Table(caption, ["Figure", "Published", "Ours"], rows)]


def simulated_moments(problem: Problem, runs: int) -> Floats:
    """(runs, 9) at the model's defaults, which are their estimate."""
    row, scorer = problem.complete(problem.held), problem.moment_scorer()
    batches = np.array_split(np.arange(runs), max(1, runs // 100))
    return np.vstack([scorer.measure(row, seeds.tolist())[0][0] for seeds in batches])


def joint_coverage(simulated: Floats) -> float:
    """The share of runs with all nine moments inside the published intervals."""
    _, low, high = np.array(list(FRANKE_WESTERHOFF.values())).T
    return float(((low <= simulated) & (simulated <= high)).all(axis=1).mean())


def bootstrap_moments(problem: Problem, returns: Floats) -> Floats:
    """(resamples, 9) by their block bootstrap. Its covariance is in abm_core/published.py."""
    statistics, rng = problem.moment_scorer().statistics, np.random.default_rng(0)

    def resampled(block: int) -> Floats:
        blocks = returns[: len(returns) // block * block].reshape(-1, block, 1)
        picks = rng.integers(len(blocks), size=(_RESAMPLES, len(blocks)))
        batches = np.array_split(picks, _RESAMPLES // 100)
        return np.vstack([statistics.of(blocks[b].reshape(len(b), -1, 1)) for b in batches])

    short, long = resampled(_SHORT_BLOCK), resampled(_LONG_BLOCK)
    return np.hstack([short[:, :_IN_SHORT_BLOCKS], long[:, _IN_SHORT_BLOCKS:]])


def _p_value(problem: Problem, returns: Floats, simulated: Floats) -> float:
    """The share of runs whose J is under the 95th percentile of the bootstrap's."""
    draws = bootstrap_moments(problem, returns)
    weights = np.linalg.inv(np.cov(draws, rowvar=False))
    target = problem.moment_scorer().statistics.of(returns)

    def j(moments: Floats) -> Floats:
        return np.einsum("ni,ij,nj->n", moments - target, weights, moments - target)

    return float((j(simulated) < np.quantile(j(draws), 0.95)).mean())


def _row(label: str, published: float, ours: float) -> list[str]:
    return [label, f"{published:.1%}", f"{ours:.1%}"]
