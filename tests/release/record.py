"""Record what users can rely on in a release. The tests here hold every later main to it.

In a checkout of the released commit, run:

    python -m tests.release.record COMMIT

That writes the folder `tests/release/COMMIT`. First add to the lists below whatever the release
has added to the manual. Never edit or remake the folder of an earlier release: if a test fails,
it is the code that has broken a promise.

    python.json    import paths, signatures, the members of classes, and the registries
    modules.json   every module, with the public names that it defines
    commands.json  commands, flags, and the JSON keys or CSV columns that each prints
    links.json     links, and what a page shows for each
    runs/          saved runs as SQL, each beside what the release made of it
    files/         the model files, data and uploads that those runs and links use
    exports/       if there: runs exported as JSON, each with its `result`, put there as they came
"""

import ast
import importlib
import json
import os
import re
import shutil
import sqlite3
import sys
import tempfile
from contextlib import chdir, closing, contextmanager
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import parse_qsl

from calibration import MSM, Posterior, Problem, Regions, Run, read_data
from calibration.runs.store import load_run, save_run
from tests.release import observe
from tests.release.observe import HERE, ROOT, fitscape

# What the manual or a docstring shows, beyond what the packages export.
SHOWN = """
    abm_core.lane_model:LaneModel abm_core.models.var1:VAR1 abm_core.workers:using
    abm_core.workers:worker_count calibration.cli:main calibration.diagnostics.path:path_card
    calibration.inference:SAMPLERS calibration.inference:Sampler calibration.objectives:OBJECTIVES
    calibration.objectives:Objective calibration.plots.surfaces:surface_figure
    calibration.regions.criteria:CRITERIA calibration.regions.criteria:Criterion
    calibration.runs.store:load_run calibration.runs.store:save_run calibration.search:METHODS
    calibration.search:Method calibration.search.designs:Adaptive
    calibration.search.designs:Design calibration.settings:setting
"""

SMALL = "ar1 --length 60 --repetitions 2 --noise independent"
# A name in braces stands for the id of that saved run.
COMMANDS = [
    "simulate ar1 --length 20 --repetitions 2",
    "data sp500 --from 2007 --to 2009-06 --json",
    "data us-gdp --json",
    "data five-buckets --json",
    f"surface {SMALL} --points 3",
    f"surface {SMALL} --points 3 --json",
    f"calibrate {SMALL} --method sobol --budget 4 --json",
    f"compare {SMALL} --methods sobol,random --runs 2 --budget 4 --json",
    f"check {SMALL} --effort quick --json",
    "check --run {sobol-real-data} --only fit,precision --effort quick --json",
    f"posterior {SMALL} --method abc-rejection --budget 20 --json",
    f"posterior {SMALL} --method abc-smc --budget 20 --rivals brock-hommes --json",
    f"posterior {SMALL} --method mcmc --budget 40 --json",
    f"regions {SMALL} --budget 16 --verify 2 --json",
    "report {regions} --tables tables --json",
    "resume {lhs-extended} --budget 9 --json",
    "runs --json",
    "runs --import export.json --json",
]

TINY = "length=60&repetitions=2"
AR1 = f"model=ar1&{TINY}"
FW = f"model=franke-westerhoff&{TINY}&free=alpha_0,sigma_c,chi"
SAVED = f"{AR1}&noise=independent"  # the problem of the saved runs on ar1
# The page, the query, the labels of the widgets that show it, and texts that it brings up.
LINKS = [
    (
        "model",
        f"{FW}&set=chi=2,phi=0.2&bounds=chi=0:4&seed=7&burn_in=9&noise=independent"
        "&objective=msm&objective_options=weights=identity",
        "Model|Free parameters|Length|Repetitions|Seed|Burn-in|Shocks|Weights|χ from|χ to"
        "|χ · trend following|φ · pull to value",
        [],
    ),
    ("model", f"{FW}&try=chi=3", "χ · trend following", []),
    ("model", f"{AR1}&data=sp500&objective=kde", "Target|Objective", []),
    (
        "model",
        "model=ar1&data=UPLOAD&data_columns=Close&data_transform=log-returns"
        "&data_start=2022-04&data_end=2022-06&data_decimal=comma&data_dates=day-first"
        "&data_missing=unknown&data_encoding=utf-8",
        "Target|Length",
        [],
    ),
    ("model", f"model=keynes-schumpeter&{TINY}&model_view=target", "View", []),
    ("model", f"model=keynes-schumpeter&{TINY}&overlay=false", "Overlay the baseline", []),
    (
        "surface",
        f"{FW}&view=heatmap&x=chi&y=alpha_0&zoom=chi=1:2&point=chi=1.5,alpha_0=0&detail=9"
        "&log=false&tour=on",
        "View|Across|Up|Detail|Log scale",
        ["Selected point", "Zoom out", "End tour"],
    ),
    ("surface", f"{AR1}&emulate=true", "Emulate instead", ["Emulated, not simulated"]),
    (
        "calibrate",
        f"{FW}&method=bo&method_options=kernel=rbf&budget=7&initial=5&pace=fast&slices=maps",
        "Method|Kernel|Budget|Initial points|Pace|Slices",
        [],
    ),
    (
        "calibrate",
        f"model=franke-westerhoff&{TINY}&free=alpha_0,chi&method=moment-bo&budget=9&initial=6"
        "&along=chi",
        "Along",
        [],
    ),
    (
        "calibrate",
        f"{SAVED}&method=lhs&budget=7&initial=2&run={{lhs-extended-unfinished}}",
        "Replay",
        ["Evaluation 5 of 7"],
    ),
    (
        "posterior",
        f"{SAVED}&sampler=abc-smc&sampler_options=adjustment=none&sampler_budget=40"
        "&prior=alpha=beta:2:3&rivals=brock-hommes",
        "Method|Regression adjustment|Budget, in simulations|a|b"
        "|Which of these models explains the series?",
        [],
    ),
    (
        "posterior",
        f"{SAVED}&sampler=mcmc&sampler_budget=40&posterior={{mcmc}}&posterior_view=chains"
        "&overlaid={abc-mcmc}",
        "Method|View|Earlier posteriors of this problem",
        ["New run", "40 of 40"],
    ),
    (
        "regions",
        f"{FW}&criterion=ks&criterion_options=level=0.5&region_budget=20"
        "&region_options=labels=real&region_others=held&region_points=false",
        "Criterion|Least p-value|Labels|Simulations to learn from|Others|Points",
        [],
    ),
    (
        "regions",
        f"{SAVED}&region_budget=16&regions={{regions}}&region_verify=7",
        "Points to verify",
        ["New run", "16 of 16"],
    ),
    ("checks", "checked={lhs-extended}", "What to check|Model|Length", []),
    ("checks", f"{SAVED}&effort=quick", "Effort", []),
    ("runs", "shown={nelder-mead-unfinished}", "Replay", ["Evaluation 6 of 12"]),
    (
        "gaussian_processes",
        f"{AR1}&gp_lesson=kernels&gp_kernel=matern52&gp_lengthscale=0.3&present=true",
        "Lesson|Kernel|Lengthscale|Present",
        [],
    ),
    (
        "bayesian_optimisation",
        f"{AR1}&bo_lesson=improvement&bo_function=trap&bo_x=0.6&bo_points=0.1,0.9",
        "Lesson|Function|Your x",
        [],
    ),
    (
        "compare",
        f"{AR1}&methods=sobol,random&runs=2&budget=5&initial=3&design=lhs&mode=one-by-one",
        "Methods|Runs|Budget|Initial points|Initial design|Parameters",
        [],
    ),
]

# A GP's fit differs between machines, so a run with one need not resume to the same numbers.
WITH_A_GP = "moment-bo bo turbo rembo alebo simplex-bo emulated basis-emulator begrs"


def saved_runs(files):
    """Yield each run's name, the run, and the number of steps to stop after, or None."""
    sizes = {"length": 60, "repetitions": 2}
    ar1 = Problem("ar1", noise="independent", **sizes)
    objective = MSM(moments=["variance", "acf_1"], weights="identity")
    changes = {"fixed": {"chi": 2.0}, "bounds": {"alpha_n": (1, 2)}, "seed": 3, "burn_in": 5}
    market = Problem(
        "franke-westerhoff", "alpha_n,alpha_0", objective=objective, **changes, **sizes
    )
    real = Problem("ar1", data=read_data("sp500", start="2007-01", end="2007-03"), repetitions=2)
    path = Problem("buckets", "D1,D3", objective="thin-profile", length=60)
    two_outputs = Problem(str(files / "black_it_style.py"), **sizes)
    with_data = Problem(str(files / "plain.py"), data=real.data, repetitions=2)
    cooling = Problem(str(files / "cooling.py"), data=files / "cooling.csv", objective="sse")

    for method in ("moment-bo", "turbo", "rembo", "alebo", "simplex-bo", "grid"):
        yield method, Run(market, method, 6, 4, seed=1), None
    yield "bo", Run(ar1, "bo", 6, 4, kernel="rbf", acquisition="thompson"), None
    yield "moment-bo-unfinished", Run(market, "moment-bo", 7, 4), 5
    yield "nelder-mead-unfinished", Run(market, "nelder-mead", 12, 3), 6
    yield "sobol-real-data", Run(real, "sobol", 4), None
    yield "sobol-batched-unfinished", Run(market, "sobol", 8, batch=3), 3
    yield "bo-batched", Run(ar1, "bo", 6, 4, batch=2), None
    yield "random-kde-unfinished", Run(ar1.replace(objective="kde"), "random", 5, seed=2), 2
    yield "lhs-extended", Run(ar1, "lhs", 4), None
    yield "lhs-extended-unfinished", Run(ar1, "lhs", 4), 5
    yield "path-unfinished", Run(path, "nelder-mead", 7, 3), 4
    yield "own-two-outputs", Run(two_outputs, "sobol", 3), None
    yield "own-two-outputs-unfinished", Run(two_outputs, "nelder-mead", 7, 3), 4
    yield "own-with-data-unfinished", Run(with_data, "sobol", 4), 2
    yield "own-path-with-data", Run(cooling, "lhs", 3), None

    rivalry = {"priors": {"alpha": "beta:2:2"}, "rivals": ["brock-hommes"]}
    yield "abc-rejection", Posterior(ar1, "abc-rejection", 20, adjustment="none"), None
    yield "abc-rejection-unfinished", Posterior(two_outputs, "abc-rejection", 20), 5
    yield "abc-smc", Posterior(ar1, "abc-smc", 20, **rivalry), None
    yield "abc-smc-unfinished", Posterior(ar1, "abc-smc", 30, 1, **rivalry), 8
    yield "abc-mcmc", Posterior(ar1, "abc-mcmc", 20), None
    yield "abc-mcmc-unfinished", Posterior(ar1, "abc-mcmc", 20, 1), 5
    yield "mcmc", Posterior(ar1, "mcmc", 40), None
    yield "mcmc-unfinished", Posterior(real, "mcmc", 40, 1), 5
    yield "emulated", Posterior(ar1, "emulated", 8), None
    yield "basis-emulator", Posterior(path.replace(objective="sse"), "basis-emulator", 12), None
    yield "begrs", Posterior(ar1, "begrs", 20, length=20, inducing=4, chain_length=4), None
    yield "regions", Regions(ar1, "best-share", 16), None
    yield "regions-unfinished", Regions(ar1, "ks", 16, 1), 2


@contextmanager
def empty_home():
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["FITSCAPE_HOME"] = folder
        yield Path(folder)


def write(path, data):
    """Write indented JSON, but with each innermost list on one line."""
    text = json.dumps(data, indent=1, ensure_ascii=False, allow_nan=False)
    text = re.sub(r"\[\n((?:.*[^\[{\n]\n)+?) *\]", lambda m: f"[{_one_line(m[1])}]", text)
    path.write_text(text + "\n", encoding="utf-8")


def _one_line(text):
    return " ".join(line.strip() for line in text.splitlines())


def modules():
    """List every module with the public names that it defines, not those that it imports."""
    found = {}
    for path in sorted([*ROOT.glob("abm_core/**/*.py"), *ROOT.glob("calibration/**/*.py")]):
        names = set()
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.add(node.name)
            elif isinstance(node, ast.Assign | ast.AnnAssign):
                targets = node.targets if isinstance(node, ast.Assign) else [node.target]
                parts = [part for target in targets for part in ast.walk(target)]
                names |= {p.id for p in parts if isinstance(p, ast.Name) and _is_stored(p)}
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        found[module] = sorted(name for name in names if not name.startswith("_"))
    return found


def _is_stored(name):
    return isinstance(name.ctx, ast.Store)


def python():
    loaded = {name: importlib.import_module(name) for name in modules() if _is_package(name)}
    exports = {name: each.__all__ for name, each in loaded.items() if hasattr(each, "__all__")}
    paths = [f"{module}:{name}" for module, names in exports.items() for name in names]
    return {
        "exports": exports,
        "paths": {path: observe.described(path) for path in [*paths, *SHOWN.split()]},
        "returned": {call: observe.members_of(make()) for call, make in observe.RETURNED.items()},
        "registries": observe.registries(),
    }


def _is_package(name):
    return ROOT.joinpath(*name.split(".")).is_dir()


def make_files(files):
    from pages.components.upload_store import keep_file

    (files / "uploads").mkdir(parents=True, exist_ok=True)
    for name in ("plain.py", "black_it_style.py", "paths/cooling.py", "paths/cooling.csv"):
        shutil.copy(ROOT / "examples" / name, files)
    prices = (ROOT / "examples" / "prices.csv").read_bytes().splitlines(keepends=True)
    with empty_home() as home:
        upload = keep_file("prices.csv", b"".join(prices[:81]))
        shutil.copy(home / "uploads" / upload, files / "uploads")
    return upload


def make_runs(release):
    (release / "runs").mkdir(exist_ok=True)
    with empty_home() as home:
        for name, run, stop in saved_runs(release / "files"):
            run.name = name
            run_id = save_run(run)
            for count, _ in enumerate(run.advance(), 1):
                if count == stop:
                    break
            if "extended" in name:
                fitscape("resume", run_id, "--budget", 7)
            with closing(sqlite3.connect(home / "runs" / f"{run_id}.sqlite")) as database:
                if "extended" in name and stop:  # as if `resume` had been killed there
                    database.execute("DELETE FROM steps WHERE number > ?", [stop])
                head = json.loads(database.execute("SELECT json FROM head").fetchone()[0])
                head["model"]["source"] = Path(head["model"]["source"]).name
                database.execute("UPDATE head SET json = ?", [json.dumps(head)])
                (version,) = database.execute("PRAGMA user_version").fetchone()
                lines = [f"PRAGMA user_version = {version};", *database.iterdump(), ""]
            (release / "runs" / f"{name}.sql").write_text("\n".join(lines), encoding="utf-8")


def open_runs(release):
    """Note what the release makes of each run, when it opens it and when it resumes it."""
    with empty_home() as home:
        for name, run_id in observe.install(release, home).items():
            run = load_run(run_id)
            seen = {"opened": observe.state_of(run), "fitness": observe.fitness_of(run.problem)}
            seen["exact"] = run.method.name not in WITH_A_GP.split()
            if run.finished or seen["exact"]:
                printed = json.loads(fitscape("resume", run_id, "--json"))
                seen["printed"] = observe.figures_of(printed)
            if not run.finished and seen["exact"]:
                seen["resumed"] = observe.state_of(load_run(run_id))
            write(release / "runs" / f"{name}.json", seen)


def commands(release):
    names = ["", *observe.subcommands(observe.parser_of())]
    printed = {}
    for line in COMMANDS:
        with empty_home() as home:
            printed[line] = observe.printed_names(line, observe.install(release, home))
    return {"arguments": {name: observe.arguments_of(name) for name in names}, "prints": printed}


def links(release, upload):
    found = []
    for page, query, labels, texts in LINKS:
        link = {"page": page, "query": dict(parse_qsl(query.replace("UPLOAD", upload)))}
        link |= {"widgets": labels.split("|") if labels else [], "texts": texts}
        with empty_home() as home:
            shown = observe.followed(link, observe.install(release, home))
        assert not shown["errors"], shown["errors"]
        link["widgets"] = {label: shown["widgets"][label] for label in link["widgets"]}
        found.append(link)
    # Every field in the manual's table must be in some link.
    table = (ROOT / "docs" / "using.md").read_text(encoding="utf-8").split("## Links")[1]
    cells = re.findall(r"^\| (`.*?) \|", table.split("\n## ")[0], re.MULTILINE)
    used = {field for link in found for field in link["query"]}
    for field in re.findall(r"`(.*?)`", "".join(cells)):
        assert any(fnmatch(name, field) for name in used), f"No link has {field}."
    return found


def record(release):
    upload = make_files(release / "files")
    make_runs(release)
    open_runs(release)
    write(release / "commands.json", commands(release))
    write(release / "links.json", links(release, upload))
    write(release / "modules.json", modules())
    with empty_home():
        write(release / "python.json", python())


if __name__ == "__main__":
    folder = HERE.resolve() / sys.argv[1]
    if (folder / "python.json").exists():
        sys.exit(f"{folder.name} is recorded already, and a record is never remade.")
    record(folder)
