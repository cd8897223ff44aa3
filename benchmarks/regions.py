"""F1 at 2,500 simulations on the two models of Lamperti, Roventini and Sani."""

from collections.abc import Callable
from functools import partial

import numpy as np
from arch.data import sp500

from benchmarks.table import Table
from calibration import Problem
from calibration.regions.study import find_regions

BUDGET = 2_500
SEEDS = (1, 2, 3)


def run() -> list[Table]:
    prices = sp500.load()["Adj Close"]["2013-12-09":"2015-12-07"].to_numpy()
    market = partial(Problem, "brock-hommes-2", data=np.diff(np.log(prices)), repetitions=1)
    cases: list[tuple[str, Callable[..., Problem], int]] = [
        ("Brock-Hommes, S&P 500", market, 4),
        ("Brock-Hommes, defaults", partial(Problem, "brock-hommes-2"), 2),
        ("Islands", partial(Problem, "islands", repetitions=1), 1),
    ]
    header = ["Case", "Labels", "Test points", "Positive", "Precision", "Recall", "F1"]
    header += ["F1 by seed", "Random, F1", "Logistic, F1"]
    rows = [_row(*case, labels) for case in cases for labels in ("binary", "real")]
    caption = (
        f"Means over seeds {', '.join(map(str, SEEDS))}, with every parameter free and "
        f"{BUDGET:,} points to learn from. Baselines are run for binary labels."
    )
    return [Table(caption, header, rows)]


def _row(title: str, problem: Callable[..., Problem], test: int, labels: str) -> list[str]:
    binary = labels == "binary"
    search = partial(find_regions, budget=BUDGET, labels=labels, test=test, baseline=binary)
    results = [search(problem(seed=seed), seed=seed).result() for seed in SEEDS]
    means = [np.mean([each[name] for each in results]) for name in ("precision", "recall", "f1")]
    rivals = [
        f"{np.mean([each['baselines'][name]['f1'] for each in results]):.2f}" if binary else ""
        for name in ("random", "logistic")
    ]
    return [
        title,
        labels,
        f"{test * BUDGET:,}",
        f"{np.mean([each['share'] for each in results]):.1%}",
        *(f"{mean:.2f}" for mean in means),
        ", ".join(f"{each['f1']:.3f}" for each in results),
        *rivals,
    ]
