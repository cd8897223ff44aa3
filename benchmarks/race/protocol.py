"""The thesis protocol, and the problems that are raced under it."""

from dataclasses import dataclass

from calibration import Problem

BUDGET, INITIAL = 100, 25
LENGTH, REPETITIONS = 100, 3
SEEDS = range(1000, 1020)  # held out: tune nothing on these

_ALL_BUT_MU = ("beta", "phi", "chi", "alpha_n", "alpha_0", "alpha_p", "sigma_f", "sigma_c")


@dataclass(frozen=True)
class Course:
    """A problem but for its seed. It is scored by mean loss, or else by median best fitness."""

    name: str
    title: str
    model: str
    free: str | tuple[str, ...]
    data: str | None = None
    by_loss: bool = False

    def problem(self, seed: int) -> Problem:
        """Return the problem, with its target already studied."""
        length = LENGTH if self.data is None else None  # real data is matched at its own length
        problem = Problem(
            self.model, self.free, data=self.data, length=length, repetitions=REPETITIONS, seed=seed
        )
        problem.prepare()
        return problem


FW = Course("fw", "Franke-Westerhoff", "franke-westerhoff", _ALL_BUT_MU, by_loss=True)
BH = Course("bh", "Brock-Hommes", "brock-hommes", "all")
SP500 = Course("sp500", "S&P 500", "franke-westerhoff", _ALL_BUT_MU, data="sp500")
COURSES = (FW, BH, SP500)
