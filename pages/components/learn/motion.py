"""What the browser needs to redraw a lesson's GP during a drag, in gp_scenes.js."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from abm_core.arrays import Floats
from calibration.lessons.landscapes import measurement_errors
from calibration.lessons.plots.sketches import headroom, value_scale
from calibration.lessons.searches import Optimiser
from calibration.lessons.sketch import Sketch, Suggestion, coarse_to_fine, white_noise
from calibration.search.plots.beliefs import gain_scale

GP_SCENE = tuple(Path(__file__).parent / name for name in ("gp_maths.js", "gp_scenes.js"))
ASSUMED = ("lengthscale", "lengthscale2", "noise", "signal", "period")


def sketch_scene(
    sketch: Sketch,
    *,
    kind: str = "sketch",
    error: float = 0.0,
    heeds: Sequence[str] = ASSUMED,
    freehand: Floats | None = None,
    samples: tuple[int, int] | None = None,
    suggestions: Mapping[str, Suggestion] | None = None,
    **more: Any,
) -> dict[str, Any]:
    """Describe a sketch whose measurements have errors of `error` times the landscape's spread.

    Args:
        heeds: the sliders that change it. "error" is the noise's, as it changes the measurements.
        freehand: the link's rows, if the points are drawn freely and lie on no function.
        samples: their count and seed.
        suggestions: those that are drawn, by rule.
        more: whatever else that `kind` of picture needs.
    """
    landscape, errors = sketch.landscape, measurement_errors(len(sketch.points))
    suggestions = suggestions or {}
    scene = {
        "kind": kind,
        "land": {
            "bounds": [(each.low, each.high) for each in landscape.parameters],
            "side": len(landscape.on_grid(landscape.grid[:, 0])),
            "truth": landscape.truth.ravel().tolist(),
            "truthSide": len(landscape.truth),
            "barred": np.flatnonzero(landscape.ruled_out(landscape.grid)).tolist(),
            "centre": landscape.centre,
            "spread": landscape.spread,
            "edges": value_scale(landscape).edges.tolist(),
        },
        "gp": asdict(sketch.assumptions),
        "heeds": heeds,
        "freehand": freehand is not None,
        "rows": (sketch.points if freehand is None else freehand).tolist(),
        "exact": (sketch.values - error * landscape.spread * errors).tolist(),
        "error": error,
        "errors": errors.tolist(),
        "rules": list(suggestions),
        "headroom": headroom(len(suggestions)),
        "logGain": any(
            each.criterion.is_gain and gain_scale(each.values).log for each in suggestions.values()
        ),
    }
    if samples:
        count, seed = samples
        draws = white_noise(count, len(landscape.grid) + int(sketch.worked.sum()), seed)
        order = coarse_to_fine(len(landscape.grid))
        scene["sampling"] = {"order": order.tolist(), "draws": draws.round(5).tolist()}
    return scene | more


def searches_scene(
    sides: Sequence[tuple[Optimiser, Sketch, Sequence[str]]], start: int, title: str
) -> dict[str, Any] | None:
    """Describe finished searches, each with what it `heeds`, if the browser can repeat them.

    It cannot simulate, so it needs the function's value wherever a search may go.
    """
    landscape = sides[0][0].landscape
    if landscape.truth.size < len(landscape.grid) or np.isnan(landscape.truth).any():
        return None
    scenes = [sketch_scene(sketch, error=one.noise, heeds=heeds) for one, sketch, heeds in sides]
    return {"kind": "searches", "sides": scenes, "start": start, "title": title}
