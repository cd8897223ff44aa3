import pytest

from abm_core.served import serve, served_models
from abm_core.served_moments import serve_moments

_MODELS = {
    "outbreak": """
PARAMETERS = {"peak": (10, 50, 30)}
LENGTH = 60
def simulate(peak, length, seed):
    mean = 3 + 80 * np.exp(-0.5 * ((np.arange(length) - peak) / 4) ** 2)
    cases = np.random.default_rng(seed).poisson(mean)
    return {"cases": cases, "total": cases.cumsum()}
""",
    "sizes": """
PARAMETERS = {"spread": (0.2, 2, 0.5)}
SHAPE, LENGTH = "sample", 200
def simulate(spread, length, seed):
    return {"size": np.random.default_rng(seed).lognormal(0, spread, length)}
""",
    "herds": """
PARAMETERS = {
    "variance": {"low": 1e-6, "high": 1, "default": 1e-3, "scale": "log"},
    "delay": {"low": 1, "high": 8, "default": 2, "integer": True},
    "share": (0.1, 0.9, 0.8),
    "land": {"choices": ["plain", "hills"]},
    "level": 5,
}
LENGTH = 200
def simulate(variance, delay, share, land, level, length, seed):
    prey, own = np.random.default_rng(seed).normal(0, variance**0.5, (2, length))
    wolves = share * np.roll(prey, delay) + (1 - share) * own + (land == "hills")
    return {"prey": prey + level, "wolves": wolves, "fields": np.ones(length)}
def feasible(delay, share):
    return delay * share < 4
""",
    "counts": """
PARAMETERS = {"rate": (0.1, 3, 1)}
LENGTH = 100
def simulate(rate, length, seed):
    return {"count": np.random.default_rng(seed).poisson(rate, length)}
def moments(series):
    return {"zeros": (series["count"] == 0).mean()}
""",
}


@pytest.fixture(autouse=True)
def _no_saved_runs(tmp_path, monkeypatch):
    """Several pages show the runs that are saved, so each test starts with none."""
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))


@pytest.fixture(scope="session")
def _model_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name, code in _MODELS.items():
        (folder / f"{name}.py").write_text(f"import numpy as np\n{code}")
    return [folder / f"{name}.py" for name in _MODELS]


@pytest.fixture
def served(_model_files):
    """Offer a model of each shape, and return all that the dashboard then has, by name."""
    serve(_model_files)
    yield served_models()
    serve([])
    serve_moments(None)
