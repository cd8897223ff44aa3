"""A surface at several values of one more parameter, for a reader to sweep and click offline."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.counterfactuals.change import Change
from calibration.diagnostics.subject import Subject
from calibration.objectives.evaluation import RULED_OUT
from calibration.objectives.msm import MSM
from calibration.plots import maps, style
from calibration.plots.axes import along, name_in_hover, parameter_axis
from calibration.plots.scales import FitnessScale
from calibration.plots.series import gaps_figure
from calibration.problem import Problem
from calibration.problem.published import published_estimate
from calibration.problem.timing import seconds_per_point
from calibration.surfaces import grid_axes, grid_points

_FINE, _COARSE = 25, 9  # points along each side
_MOST_FRAMES, _MOST_MOMENTS = 8, 24
_BATCH = 256


@dataclass(frozen=True, eq=False)
class ReportSurface:
    """Fitness over the first free parameters, with the rest as in the subject's point.

    Attributes:
        swept: one more parameter, if the model has one. Its `present` is among its values.
        values: (frames, *cells), NaN where a simulation failed or is ruled out.
        gaps: (frames, *cells, moments) simulated less target, in the target's standard errors;
            None if the objective has no moments, or too many.
        feasible: shaped as `values`.
    """

    subject: Subject
    axes: tuple[Floats, ...]
    swept: Change | None
    values: Floats
    gaps: Floats | None
    feasible: np.ndarray

    @classmethod
    def of(
        cls, subject: Subject, preferred: str = "", patience: float = math.inf
    ) -> "ReportSurface":
        """Simulate about as many points as one check. A held `preferred` parameter is swept.

        If that would take more than `patience` seconds, nothing is swept.
        """
        problem, axes = subject.problem, _axes(subject)
        swept = _swept(subject, preferred, _is_fine(subject))
        cells = problem.complete(grid_points(axes, list(range(len(axes))), subject.point))
        if swept and len(swept.values) * len(cells) * seconds_per_point(problem) > patience:
            swept = None
        rows = np.tile(cells, (len(swept.values) if swept else 1, 1, 1))
        if swept is not None:
            column = problem.model.names.index(swept.parameter.name)
            rows[..., column] = np.array(swept.values)[:, None]
        shape = (len(rows), *map(len, axes))
        rows = rows.reshape(-1, rows.shape[-1])
        feasible = problem.model.feasible(rows)
        values, gaps = _scored(problem, rows, np.flatnonzero(feasible))
        gaps = None if gaps is None else gaps.reshape(*shape, -1)
        return cls(subject, axes, swept, values.reshape(shape), gaps, feasible.reshape(shape))

    @staticmethod
    def least_seconds(subject: Subject) -> float:
        """About how long it takes with nothing swept."""
        return math.prod(map(len, _axes(subject))) * seconds_per_point(subject.problem)

    @property
    def start(self) -> int:
        """The frame that holds the subject's point."""
        return self.swept.values.index(self.swept.present) if self.swept else 0

    @property
    def caption(self) -> str:
        """How to read it."""
        problem, noun = self.subject.problem, self.subject.noun
        better = "The paler a place" if len(self.axes) > 1 else "The lower the curve"
        words = f"{better}, the better the fit. Click one, or choose it with the arrow keys."
        if self.swept is not None:
            words += " The slider moves one more parameter, and the target stays as it is."
        others = set(problem.free[2:]) - {self.swept and self.swept.parameter.name}
        return words + (f" The other free parameters are held at {noun}." if others else "")

    def to_plain(self) -> dict[str, Any]:
        """What the report's script needs: each frame's traces, and each cell's numbers."""
        problem, swept = self.subject.problem, self.swept
        parameters = problem.parameters[: len(self.axes)]
        if len(self.axes) == 1:
            scale = FitnessScale.of(self.values, log=problem.objective.positive)
        else:
            scale = FitnessScale.for_colours(self.values, signed=not problem.objective.positive)
        frames = [self._figure(frame, scale) for frame in range(len(self.values))]
        gaps = None
        if self.gaps is not None:
            table = problem.moments(self.subject.point)
            gaps = _plain(gaps_figure(table.assign(simulated=table["target"]), 380))
        return {
            "frames": [_plain(figure)["data"] for figure in frames],
            "layout": _plain(frames[0])["layout"],
            "start": self.start,
            "settings": [_setting(swept.parameter, x) for x in swept.values] if swept else [""],
            "axes": [axis.tolist() for axis in self.axes],
            "places": [
                [_setting(each, x) for x in axis]
                for each, axis in zip(parameters, self.axes, strict=True)
            ],
            "cell": [
                int(np.abs(axis - at).argmin())
                for axis, at in zip(self.axes, self.subject.point, strict=False)
            ],
            "values": _listed(self.values.reshape(len(frames), -1), "{:.4g}"),
            "feasible": self.feasible.reshape(len(frames), -1).astype(int).tolist(),
            "ruledOut": RULED_OUT,
            "edges": scale.edges.tolist(),
            "gaps": None
            if self.gaps is None
            else _listed(self.gaps.reshape(len(frames), -1, self.gaps.shape[-1]), "{:.3g}"),
            "gapsFigure": gaps,
        }

    def _figure(self, frame: int, scale: FitnessScale) -> go.Figure:
        """The ring for the reader's choice is the last trace."""
        problem, axes, values = self.subject.problem, self.axes, self.values[frame]
        parameters, barred = problem.parameters[: len(axes)], ~self.feasible[frame]
        figure = style.new_figure(380)
        if len(axes) == 1:
            curve = style.line(axes[0], scale.inside(values), "Fitness", style.SIMULATED)
            figure.add_traces(along(parameters[0], [curve]))
            failed = np.isnan(values) & ~barred
            figure.add_traces(maps.missing_marks(axes[0], failed, barred, scale.edges[1]))
            figure.update_yaxes(title_text=style.FITNESS, **scale.axis())
            figure.update_layout(hovermode="x", hoverdistance=-1)
        else:
            bar = maps.colour_bar(scale, style.FITNESS)
            figure.add_trace(maps.coloured(axes, values, scale, bar, parameters=parameters))
            figure.add_traces(maps.failed_cells(axes, values, barred))
            figure.update_yaxes(**parameter_axis(parameters[1]), showgrid=False)
        figure.update_xaxes(**parameter_axis(parameters[0]), showgrid=False)
        for role, name, point in self._landmarks():
            if len(axes) == 1:
                mark = style.rule(point[0], scale.edges[::-1], role).update(name=name)
            else:
                mark = style.markers(role, *point[:2], name=name)
            # They belong to one frame, and are faint in the others.
            opacity = 1 if frame == self.start else 0.35
            figure.add_trace(mark.update(opacity=opacity, hoverinfo="skip", hovertemplate=None))
        ring = style.markers("selected", np.nan, np.nan, hoverinfo="skip", hovertemplate=None)
        name_in_hover(figure.add_trace(ring).data, parameters)
        return style.one_legend(figure).update_layout(margin_t=40, dragmode=False)

    def _landmarks(self) -> list[tuple[str, str, Floats]]:
        subject, problem = self.subject, self.subject.problem
        marks: list[tuple[str, str, Floats | None]] = [
            ("best", subject.noun.capitalize(), subject.point)
        ]
        if subject.run is not None:
            marks += [("truth", "Truth", problem.truth)]
            marks += [("truth", "Published estimate", published_estimate(problem))]
        return [(role, name, point) for role, name, point in marks if point is not None]


def _is_fine(subject: Subject) -> bool:
    return subject.effort.points > _MOST_FRAMES * _FINE**2


def _axes(subject: Subject) -> tuple[Floats, ...]:
    columns = range(min(subject.problem.dimension, 2))
    side = (_FINE if _is_fine(subject) else _COARSE) * (3 if len(columns) == 1 else 1)
    return grid_axes(subject.problem.space, columns, side)


def _swept(subject: Subject, preferred: str, fine: bool) -> Change | None:
    """A third free parameter, or else a held one."""
    problem = subject.problem
    held = [name for name in problem.model.variable if name not in problem.free]
    names = [*problem.free[2:], *[preferred] * (preferred in held), *held]
    if not names:
        return None
    change = Change.of(problem, subject.point, names[0])
    values = np.array(change.values)
    most = _MOST_FRAMES - 1 if fine else _MOST_FRAMES // 2
    kept = values[np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))]
    return replace(change, values=tuple(sorted({*kept.tolist(), change.present})))


def _scored(problem: Problem, rows: Floats, wanted: np.ndarray) -> tuple[Floats, Floats | None]:
    """Rows hold every parameter, so a held one can move while a simulated target does not."""
    values, gaps, to_errors = np.full(len(rows), np.nan), None, _to_errors(problem)
    if to_errors is not None:
        gaps = np.full((len(rows), len(to_errors)), np.nan)
    for start in range(0, len(wanted), _BATCH):
        batch = wanted[start : start + _BATCH]
        evaluation = problem.prepare().evaluate(rows[batch])
        values[batch] = evaluation.values
        if gaps is not None and to_errors is not None and evaluation.residuals is not None:
            gaps[batch] = evaluation.residuals.mean(axis=1) @ to_errors.T
    return values, gaps


def _to_errors(problem: Problem) -> Floats | None:
    """(m, m) from weighted residuals back to each moment's gap, in its standard errors."""
    if not isinstance(problem.objective, MSM):
        return None
    scorer = problem.moment_scorer()
    errors = np.sqrt(np.diag(scorer.covariance))
    root = scorer.root_weights * errors
    if len(errors) > _MOST_MOMENTS or not errors.all():
        return None
    sizes = np.abs(root).max(axis=0)
    if not sizes.all() or np.linalg.matrix_rank(root / sizes) < len(errors):
        return None  # a user's weights may leave a moment out
    return np.asarray(np.linalg.inv(root), dtype=float)


def _setting(parameter: Parameter, number: float) -> str:
    return f"{parameter.label} = {parameter.text(number, 3)}"


def _plain(figure: go.Figure) -> Any:
    return json.loads(figure.to_json())


def _listed(values: Floats, form: str) -> Any:
    """Nested lists of short numbers, with None where there is none."""
    if values.ndim > 1:
        return [_listed(part, form) for part in values]
    return [float(form.format(x)) if abs(x) < 1e300 else None for x in values.tolist()]
