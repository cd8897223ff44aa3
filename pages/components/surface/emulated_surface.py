"""A GP's estimate of a surface, for a model too slow to simulate on a grid."""

from functools import partial

import streamlit as st

from abm_core.arrays import Floats
from calibration import Problem, Run
from calibration.problem.timing import seconds_per_point
from calibration.search.bo import TREED, BayesianOptimisation
from calibration.search.plots.slices import MOST_CURVES
from calibration.search.run import Step
from calibration.search.snapshot import Snapshot
from pages.components.calibrate import run_view
from pages.components.elements import widgets
from pages.components.elements.text import caption, held_in_words
from pages.components.surface.surface_job import emulation_budget
from pages.components.work.jobs import Job, following, live, progress_bar

_TREED_COST = 3  # times the points of a plain GP


def draw_emulated(problem: Problem, groups: list[tuple[str, ...]], through: Floats) -> None:
    """Spread most points out, spend the rest near the minimum, and draw the GP through them."""
    names = [name for group in groups for name in group]
    moved = (through != problem.held).any()
    sliced = problem.part(names, through) if moved else problem.replace(free=names)
    hint = "It cuts the box where the surface jumps. Each part needs ten points, so it takes more."
    treed = widgets.switch("Allow for cliffs, with a treed GP", "treed", False, help=hint)
    method = BayesianOptimisation(kernel=TREED) if treed else BayesianOptimisation()
    budget = emulation_budget(sliced.dimension * (_TREED_COST if treed else 1))
    earlier = st.session_state.get("emulation")
    if earlier is None or (earlier.problem, earlier.method) != (sliced, method):
        # No batches: a GP within one also passes through guesses, which would be drawn as fact.
        earlier = Run(sliced, method, budget, 2 * budget // 3, problem.seed)
    run = st.session_state.emulation = earlier
    job = following("surface", run, run.advance, budget * seconds_per_point(problem))
    live(partial(_draw, run, job, as_maps=len(groups[0]) == 2), job, every=1.0)


def _draw(run: Run, job: Job[Step], *, as_maps: bool) -> None:
    job.check()
    problem, count = run.problem, len(run.steps)
    with st.container():
        progress_bar(job, run.progress, "Simulating")
    if as_maps:
        run_view.draw_maps(Snapshot(run, count), problem.free, None)
    else:
        run_view.draw_curves(Snapshot(run, count), problem.free[:MOST_CURVES])
    caption(
        f"Emulated, not simulated: a GP's estimate, which appears once {run.search.plan.initial} "
        f"of the {run.budget} points are in. {held_in_words(problem, problem.free)}"
    )
