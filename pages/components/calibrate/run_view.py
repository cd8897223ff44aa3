"""A run at one step."""

from calibration.problem.timing import seconds_per_point
from calibration.search.plots.slices import search_curves, search_maps
from calibration.search.snapshot import Slice, Snapshot
from pages.components.elements.chart import chart
from pages.components.elements.text import caption
from pages.components.surface import surface_job

MAP_POINTS = 41
_CURVE_POINTS = 321  # shared among the curves
_AFFORDABLE_SECONDS = 0.35  # for the true slices of one redraw


def draw_maps(
    snapshot: Snapshot,
    names: tuple[str, ...],
    true_surface: surface_job.SurfaceJob | None,
    only: int | None = None,
) -> None:
    """Show the search over two parameters: all its maps, or `only` one, large."""
    _draw_embedding(snapshot)
    columns = [snapshot.run.problem.free.index(name) for name in names]
    caption(_maps(snapshot, columns, "search", true_surface, _lead(snapshot), only))


def draw_curves(snapshot: Snapshot, names: tuple[str, ...]) -> None:
    """Show the search along each of some parameters."""
    _draw_embedding(snapshot)
    columns = [snapshot.run.problem.free.index(name) for name in names]
    caption(_curves(snapshot, columns, "search", _lead(snapshot)))


def _draw_embedding(snapshot: Snapshot) -> None:
    """Show the search in its own coordinates, if it has any."""
    if (embedded := snapshot.embedded) is None:
        return
    lead = snapshot.explanation.caption
    if len(embedded.bounds) == 1:
        caption(_curves(embedded, [0], "embedding", lead))
    else:
        caption(_maps(embedded, [0, 1], "embedding", None, lead))


def _lead(snapshot: Snapshot) -> str:
    """What the method has to say about the chart of the parameters themselves."""
    if snapshot.explanation.embedding:
        return "The same step in the model's own parameters."
    return snapshot.explanation.caption


def _maps(
    snapshot: Snapshot,
    columns: list[int],
    key: str,
    true_surface: surface_job.SurfaceJob | None,
    lead: str,
    only: int | None = None,
) -> str:
    """Draw maps, and return their caption."""
    cheap = MAP_POINTS**2 * seconds_per_point(snapshot.run.problem) < _AFFORDABLE_SECONDS
    (view,) = snapshot.slices([columns], MAP_POINTS, simulate=cheap and true_surface is None)
    simulated = surface_job.ready(true_surface) if true_surface else []
    figure = search_maps(snapshot, view, next(iter(simulated), None), only=only)
    chart(figure, key, view=(*_identity(snapshot, columns), view.belief is None, only))
    words = snapshot.run.method.summary
    if view.belief is not None:
        words = (
            "The GP has seen the marked points. In blue maps pale is a good fit, in purple dark "
            "is doubt, and the next point goes where the last map is brightest."
        )
    words = (lead or words) + _guesses(snapshot)
    if view.criterion is not snapshot.explanation.criterion:
        words += " Few cells now promise a gain, so the last map is each one's best hope."
    if len(snapshot.bounds) > 2:
        words += " The slice passes through the best point; other points are projected onto it."
    words += _ruled_out([view])
    if view.reach is not None and view.reach.min() > 1:
        words += " Next to none of this slice lies inside the box."
    return words


def _curves(snapshot: Snapshot, columns: list[int], key: str, lead: str) -> str:
    """Draw curves, and return their caption."""
    points = max(61, _CURVE_POINTS // len(columns))
    cheap = points * len(columns) * seconds_per_point(snapshot.run.problem) < _AFFORDABLE_SECONDS
    views = snapshot.slices([[column] for column in columns], points, simulate=cheap)
    chart(search_curves(snapshot, views), key, view=_identity(snapshot, columns))
    words = snapshot.run.method.summary
    if views[0].belief is not None:
        words = "The dashed line and its band are the GP's guess; pink is where it hopes to gain."
    words = (lead or words) + _guesses(snapshot)
    if len(snapshot.bounds) > 1:
        words += " Each slice has its own scale, and holds the others at the best point so far."
    return words + _ruled_out(views)


def _ruled_out(views: list[Slice]) -> str:
    if any(view.ruled_out.any() for view in views):
        return " Tan is ruled out by the model's constraint."
    return ""


def _guesses(snapshot: Snapshot) -> str:
    """Own up to what the emulator was told of a batch's earlier points."""
    if snapshot.explanation.believe and snapshot.run.steps[snapshot.number - 1].proposal.pending:
        return " The GP includes guesses for the earlier points of this batch."
    return ""


def _identity(snapshot: Snapshot, columns: list[int]) -> tuple[object, ...]:
    """What a chart's zoom belongs to."""
    return columns, snapshot.parameters
