"""A run at one step."""

from calibration.plots.search import search_curves, search_maps
from calibration.runs.snapshot import Snapshot
from calibration.timing import seconds_per_point
from pages.components import surface_job
from pages.components.chart import chart
from pages.components.text import caption

MAP_POINTS = 41
_CURVE_POINTS = 321  # shared among the curves
_AFFORDABLE_SECONDS = 0.35  # for the true slices of one redraw


def draw_maps(
    snapshot: Snapshot, names: tuple[str, ...], true_surface: surface_job.SurfaceJob | None
) -> None:
    """Show the search over two parameters."""
    problem = snapshot.run.problem
    columns = [problem.free.index(name) for name in names]
    cheap = MAP_POINTS**2 * seconds_per_point(problem) < _AFFORDABLE_SECONDS
    (view,) = snapshot.slices([columns], MAP_POINTS, simulate=cheap and true_surface is None)
    simulated = surface_job.ready(true_surface) if true_surface else []
    figure = search_maps(snapshot, view, next(iter(simulated), None))
    chart(figure, "search", view=(names, problem.bounds.tolist(), len(figure.layout.annotations)))
    words = snapshot.run.method.summary
    if view.belief is not None:
        words = (
            "The GP sees only the marked points. Pale is a good fit in the first two maps, dark "
            "is doubt in the third, and the next point goes where the last is brightest."
        )
    if problem.dimension > 2:
        words += " The slice passes through the best point; other points are projected onto it."
    caption(words)


def draw_curves(snapshot: Snapshot, names: tuple[str, ...]) -> None:
    """Show the search along each of some parameters."""
    problem = snapshot.run.problem
    points = max(61, _CURVE_POINTS // len(names))
    cheap = points * len(names) * seconds_per_point(problem) < _AFFORDABLE_SECONDS
    views = snapshot.slices([[problem.free.index(n)] for n in names], points, simulate=cheap)
    chart(search_curves(snapshot, views), "search", view=(names, problem.bounds.tolist()))
    words = snapshot.run.method.summary
    if views[0].belief is not None:
        words = "The dashed line and its band are the GP's guess; pink is where it hopes to gain."
    if problem.dimension > 1:
        words += " Each slice holds the other parameters at the best point so far."
    caption(words)
