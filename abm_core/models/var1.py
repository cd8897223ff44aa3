"""The vector autoregression of Barde (2022): many parameters, and least squares to test against."""

from collections.abc import Sequence

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.errors import whole_number
from abm_core.model import Model, Output, Parameter, Simulation
from abm_core.moment_kernels import kernel

CORRELATION = 0.5  # the default
# The matrix that the paper's experiment recovers. It and its leading blocks are stable.
_COEFFICIENTS = (
    (0.154, 0.113, 0.409, -0.531),
    (-0.496, -0.196, 0.081, -0.065),
    (-0.155, -0.273, -0.068, -0.128),
    (-0.338, -0.597, 0.195, 0.459),
)
_SUBSCRIPTS = "₁₂₃₄"


@kernel
def _iterate(matrices: Floats, correlations: Floats, draws: Floats, out: Floats) -> None:
    """Fill `out` (point, step, variable), dropping the steps that it has no room for.

    Of each step's `draws` the first is shared by all the variables, and the others are their own.
    """
    size, dropped = out.shape[2], len(draws) - out.shape[1]
    for point in range(len(matrices)):
        last, now = np.zeros(size), np.zeros(size)
        shared, own = np.sqrt(correlations[point]), np.sqrt(1 - correlations[point])
        for step in range(len(draws)):
            for row in range(size):
                value = shared * draws[step, 0] + own * draws[step, 1 + row]
                for column in range(size):
                    value += matrices[point, row, column] * last[column]
                now[row] = value
                if step >= dropped:
                    out[point, step - dropped, row] = value
            last, now = now, last


class VAR1(Model):
    """`VAR1(2)` and `VAR1(3)` are smaller forms of the built-in one, which has four variables."""

    summary = "Each series is a mix of the last values of them all, plus a correlated shock."
    credit = "As in Barde (2022)."
    purpose = purposes.FOR_A_PAPER
    equations = (
        r"X_t = B\, X_{t-1} + \eta_t, \qquad X_0 = 0",
        r"\eta_t \sim N(0, \Sigma), \qquad \Sigma_{ii} = 1, \quad \Sigma_{ij} = \rho",
    )
    usually_fixed = ("rho",)  # the paper sets it, and estimates B alone

    def __init__(self, variables: int = 4) -> None:
        size = whole_number("the number of variables", variables, 2, 4)
        self.name = self.fingerprint = "var1" if size == 4 else f"var1-{size}"
        self.title = "VAR(1)" if size == 4 else f"VAR(1), {size} variables"
        self.outputs = tuple(Output(f"x{i + 1}", f"variable {i + 1}") for i in range(size))
        self.parameters = (
            *(_coefficient(i, j) for i in range(size) for j in range(size)),
            Parameter("rho", 0, 0.9, CORRELATION, "ρ", "correlation of the shocks"),
        )

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        size, rows = len(self.outputs), np.asarray(points, dtype=float)
        matrices = np.array(rows[:, : size**2], order="C").reshape(-1, size, size)
        # A row may hold B alone, as it did before rho was a parameter.
        rho = rows[:, -1].copy() if rows.shape[1] > size**2 else np.full(len(rows), CORRELATION)
        series = np.empty((len(seeds), len(points), length, size))
        for out, seed in zip(series, seeds, strict=True):
            draws = np.random.default_rng(seed).standard_normal((burn_in + length, size + 1))
            _iterate(matrices, rho, draws, out)
        impossible = np.flatnonzero(~((rho >= 0) & (rho <= 1))).tolist()
        failures = dict.fromkeys(impossible, "rho must be from 0 to 1")
        return Simulation(series.swapaxes(0, 1), failures)


def _coefficient(row: int, column: int) -> Parameter:
    meaning = f"x{row + 1}'s persistence" if row == column else f"x{column + 1} on x{row + 1}"
    symbol = f"B{_SUBSCRIPTS[row]}{_SUBSCRIPTS[column]}"
    name = f"b{row + 1}{column + 1}"
    return Parameter(name, -0.7, 0.7, _COEFFICIENTS[row][column], symbol, meaning)
