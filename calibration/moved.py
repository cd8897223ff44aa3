"""Import paths of earlier releases, which keep working. Nothing inside Fitscape uses them."""

import importlib
import importlib.machinery
import sys
from types import ModuleType
from typing import Any

# An earlier module, and the modules that hold its names now. All are under `calibration`.
MOVED = {
    "columns": ("study.columns",),
    "diagnostics.basis": ("inference.basis_checks",),
    "diagnostics.card": ("study.card",),
    "diagnostics.descent": ("problem.descent",),
    "diagnostics.emulator": ("validation.errors",),
    "evaluation": ("objectives.evaluation",),
    "experiment": ("objectives.experiment",),
    "inference.begrs.shelf": ("inference.begrs.cache",),
    "inference.legs": ("inference.sweeps",),
    "links": ("problem.links",),
    "misfit": ("problem.misfit",),
    "path_fit": ("problem.path_fit",),
    "plots.animation": ("search.plots.animation",),
    "plots.basis": ("inference.plots.basis",),
    "plots.beliefs": ("search.plots.beliefs",),
    "plots.bo_lessons": ("lessons.plots.bo",),
    "plots.checks": ("diagnostics.plots",),
    "plots.comparison": ("comparison.plots",),
    "plots.convergence": ("search.plots.convergence",),
    "plots.economy": ("economy.plots",),
    "plots.emulated_moments": ("search.plots.emulated_moments",),
    "plots.emulator_checks": ("validation.plots",),
    "plots.gp_lessons": ("lessons.plots.gp",),
    "plots.marginals": ("inference.plots.marginals",),
    "plots.one_step": ("inference.plots.one_step",),
    "plots.overlays": ("search.plots.overlays",),
    "plots.predictive": ("inference.plots.predictive",),
    "plots.regions": ("regions.plots",),
    "plots.search": ("search.plots.slices",),
    "plots.sketches": ("lessons.plots.sketches",),
    "plots.swarms": ("inference.plots.particles",),
    "plots.voyage": ("plots.agent_map",),
    "runs.belief": ("search.belief",),
    "runs.rounds": ("study.rounds",),
    "runs.run": ("search.run", "search.step"),
    "runs.saved_model": ("study.saved_model",),
    "runs.snapshot": ("search.snapshot",),
    "runs.study": ("study.base", "study.rounds"),
    "timing": ("problem.timing",),
}


class _Finder:
    """Answers for an earlier path with a module that looks each name up in its new home."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        package, _, module = name.partition(".")
        if package == "calibration" and module in MOVED:
            return importlib.machinery.ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: Any) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(MOVED[module.__name__.partition(".")[2]]):
            names = vars(importlib.import_module(f"calibration.{home}"))
            vars(module).update({k: v for k, v in names.items() if not k.startswith("__")})


def install() -> None:
    """Make the earlier paths importable."""
    sys.meta_path.append(_Finder())
