"""`neural` on Franke-Westerhoff, and beside sbi on Dyer et al.'s two tasks."""

import sys
import tempfile
from contextlib import chdir, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
import torch

from abm_core.arrays import Floats
from abm_core.lazy import load
from benchmarks.exact_posteriors import dyer_problem, exact_draws, wasserstein
from benchmarks.table import Table
from benchmarks.timing import timed
from calibration import Posterior, Problem
from calibration.inference.draws import Draws

_MARKETS, _DYER_SEEDS = range(1000, 1300), range(200, 205)
_DYER_BUDGET, _DRAWS = 10_000, 1000
_MOST_EPOCHS = 100  # of sbi, which by then has had several times our processor time
_DYER_TASKS = (1, 2)


def run() -> list[Table]:
    return [franke_westerhoff(), dyer()]


def franke_westerhoff() -> Table:
    """Errors of the posterior mean at the published values."""
    first = Problem("franke-westerhoff", "alpha_0,sigma_c", length=4000, noise="independent")
    found, seconds = _ours([first.replace(seed=seed) for seed in _MARKETS], None)
    errors = np.sqrt(np.mean([np.square(each.mean - first.held) for each in found], axis=0))
    low, high = np.transpose([each.interval for each in found], (2, 0, 1))
    covered = ((low <= first.held) & (first.held <= high)).mean(axis=0)
    rows = [
        [f"`{name}`", f"{error:.3f}", f"{share:.0%}"]
        for name, error, share in zip(first.free, errors, covered, strict=True)
    ]
    caption = (
        f"{len(found)} targets of 4,000 steps. The first took {seconds[0]:.0f} s, and each other "
        f"{np.mean(seconds[1:]):.2f} s. {sum(bool(each.caveat) for each in found)} had a warning."
    )
    return Table(caption, ["Parameter", "Root mean square error", "Covered"], rows)


def dyer() -> Table:
    """Wasserstein distances from the exact posterior."""
    rows = []
    for task in _DYER_TASKS:
        rng = np.random.default_rng(0)
        problems = [dyer_problem(task, seed) for seed in _DYER_SEEDS]
        exact = [exact_draws(problem, _DRAWS, rng) for problem in problems]
        found, seconds = _ours(problems, _DYER_BUDGET)
        results = {"`neural`": ([each.points[:_DRAWS] for each in found], sum(seconds))}
        results["sbi"] = timed(partial(_sbi, problems, rng))
        for name, (draws, spent) in results.items():
            gaps = list(map(wasserstein, draws, exact))
            spread = f"{min(gaps):.2f} to {max(gaps):.2f}"
            rows.append([str(task), name, f"{np.mean(gaps):.3f}", spread, f"{spent:.0f}"])
    caption = f"{_DYER_BUDGET:,} simulations, and {len(_DYER_SEEDS)} targets a task."
    return Table(caption, ["Task", "Method", "Distance", "Range", "Seconds"], rows)


def _ours(problems: list[Problem], budget: int | None) -> tuple[list[Draws], list[float]]:
    """The first problem trains the network, which answers the rest."""
    found, seconds = [], []
    with tempfile.TemporaryDirectory() as folder:
        for problem in problems:
            posterior = Posterior(problem, "neural", budget)
            posterior.folder = Path(folder)
            seconds.append(timed(posterior.finish)[1])
            found += [posterior.draws] if posterior.draws else []
    return found, seconds


def _sbi(problems: list[Problem], rng: np.random.Generator) -> list[Floats]:
    """Its NPE in one round: the default flow, behind its convolutional embedding.

    Some series explode, which it warns of, so it is given their inverse hyperbolic sine.
    """
    inference, nets = load("sbi.inference"), load("sbi.neural_nets")
    first = problems[0]
    points = first.from_unit(rng.random((_DYER_BUDGET, first.dimension)))
    runs = enumerate(first.complete(points))
    series = np.array([first.experiment.imitate(row, seed).ravel() for seed, row in runs])
    torch.manual_seed(0)
    prior = load("sbi.utils").BoxUniform(*torch.tensor(first.bounds.T).float())
    embedding = load("sbi.neural_nets.embedding_nets").CNNEmbedding((first.length,))
    flow = nets.posterior_nn("maf", z_score_x="structured", embedding_net=embedding)
    # It writes logs to the working folder, and progress to the output.
    with tempfile.TemporaryDirectory() as folder, chdir(folder), redirect_stdout(sys.stderr):
        npe = inference.NPE(prior, flow, show_progress_bars=False)
        npe.append_simulations(torch.tensor(points).float(), torch.tensor(series).asinh().float())
        npe.train(max_num_epochs=_MOST_EPOCHS)
        posterior = npe.build_posterior()
    targets = (torch.tensor(each.experiment.target.ravel()).asinh().float() for each in problems)
    return [posterior.sample((_DRAWS,), x=x, show_progress_bars=False).numpy() for x in targets]
