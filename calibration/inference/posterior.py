"""A posterior on a problem: the loop that the page, the command and the tests consume."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self
from warnings import warn

import numpy as np
import pandas as pd

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.errors import FitscapeWarning, whole_number
from abm_core.seeds import Stream
from calibration.inference import SAMPLERS, sampler_for
from calibration.inference.abc_smc import generations
from calibration.inference.absent import AbsentSampler, with_draws
from calibration.inference.approximate import ApproximateSampler, far_tolerance
from calibration.inference.base import Sampler, Task
from calibration.inference.draws import Draws, summary_table
from calibration.inference.estimate import estimate_of
from calibration.inference.priors import Prior
from calibration.inference.rivals import rival_problem
from calibration.inference.rounds import SamplerRound
from calibration.inference.suitability import ignored_filter
from calibration.inference.write_up import choice_card, posterior_card, table_in_words
from calibration.problem import Problem, checked_problem
from calibration.problem.links import model_argument, write_pairs
from calibration.study.base import USUAL_PICTURE_POINTS, Study
from calibration.study.card import Card
from calibration.study.columns import typed_table, with_columns
from calibration.study.rounds import Round, of_type
from calibration.study.saved_parts import find_part
from calibration.study.saved_problem import describe_problem, find_problem


class Posterior(Study[Round]):
    """A posterior over a problem's d free parameters, finished or not.

    Making one draws nothing. `advance` carries it on a round at a time, and `finish` to the end.

    Args:
        problem: the model, its free parameters and the target.
        method: a name in `calibration.inference.SAMPLERS`, or a `Sampler`; by default the first
            that suits the problem.
        budget: how much it may do, in the method's `budget_unit`; by default the method's own.
        seed: decides the draws.
        priors: by parameter, "uniform" (the default, on the parameter's scale), "normal:MEAN:SD",
            "beta:A:B", "loguniform" or "lognormal:MEAN:SD" (those of the natural logarithm).
        rivals: other models, or problems on them, for `abc-smc` to choose among.
        settings: the method's, such as `tolerance=2` or `adjustment="none"`.

    Attributes:
        draws: `points` (n, d) in natural units and `weights` (n,); None while it is too soon.
        table: a row a parameter, with its mean, spread, 95% interval and diagnostics. A choice has
            `probabilities` instead.
        history: a row a draw.
        warnings: every reason not to trust the draws.
        model_probabilities: with rivals, a row a generation and a column a model.
        simulations, failed: the series simulated, and the points at which that failed.
        rounds: what each round added, in one of the method's `round_types`.

    Raises:
        InputError: if a name is unknown, a value is out of range, or the method does not suit
            the problem or takes no rivals.

    Example:
        >>> from fitscape import Posterior, Problem
        >>> posterior = Posterior(Problem("ar1", length=100), "abc-rejection", budget=200)
        >>> next(posterior.advance()).spent, posterior.finished
        (2, False)
        >>> posterior.finish().draws.points.shape
        (20, 1)
    """

    kind = "posterior"
    methods = SAMPLERS
    stream = Stream.POSTERIOR
    gives_estimate = True
    method: Sampler

    def __init__(
        self,
        problem: Problem,
        method: str | Sampler | None = None,
        budget: int | None = None,
        seed: int = 0,
        *,
        priors: Mapping[str, object] | None = None,
        rivals: Sequence[Any] = (),
        **settings: Any,
    ) -> None:
        sampler = sampler_for(checked_problem(problem), method).with_settings(settings)
        if settings:  # which may make it unsuitable
            sampler_for(problem, sampler)
        budget = whole_number(
            f"the budget of {sampler.name}",
            sampler.default_budget if budget is None else budget,
            sampler.smallest_budget,
            sampler.largest_budget,
        )
        super().__init__(problem, sampler, budget, seed)
        if rivals and not sampler.takes_rivals:
            raise InputError(f"{sampler.name} cannot choose among models: use abc-smc.")
        self.prior = Prior.of(problem, priors)
        rivals = [rivals] if isinstance(rivals, str) else rivals
        self.rivals = tuple(Prior.of(rival_problem(problem, rival)) for rival in rivals)
        self._drawn: tuple[int, Draws | None] = (0, None)

    @property
    def task(self) -> Task:
        """How it stands now. Another thread's further rounds do not change this."""
        return Task(self.prior, self.budget, self.seed, self.rounds[:], self.rivals, self.folder)

    def prepare(self) -> None:
        (self.method.scored(self.problem) or self.problem).prepare()

    @property
    def round_types(self) -> Sequence[type[Round]]:
        if self.method.built_in:
            return self.method.round_types
        # A user's sampler may make dicts of any shape, or hand its work to a built-in one.
        borrowed = (each for sampler in SAMPLERS.values() for each in sampler.round_types)
        return *self.method.round_types, *borrowed, SamplerRound, Round

    def next_round(self, rng: np.random.Generator) -> Mapping[str, Any]:
        return self.method.next_round(self.task, rng)

    def next_batch(self) -> list[Round]:
        (added,) = super().next_batch()
        if added.done and not self.method.built_in:
            # Only its sampler can read the rounds, and the run must open without it.
            finished = replace(self.task, rounds=[*self.rounds, added])
            added = with_draws(added, self.method.draws(finished))
        return [added]

    @property
    def progress(self) -> float:
        return self.method.progress(self.task) if self.rounds else 0.0

    @property
    def simulations(self) -> int:
        """How many series it has simulated."""
        return sum(int(each.simulations) for each in of_type(self.rounds[:], SamplerRound))

    @property
    def failed(self) -> int:
        """How many points' simulations have failed."""
        return sum(int(each.failed or 0) for each in of_type(self.rounds[:], SamplerRound))

    @property
    def draws(self) -> Draws | None:
        """The posterior so far; None if it is too soon, or if rivals have won outright."""
        task = self.task
        if len(task.rounds) != self._drawn[0]:
            draws = self.method.draws(task)
            if draws and self.method.ignores_filter:
                doubts = *ignored_filter(self.method.name, self.problem), *draws.doubts
                draws = replace(draws, doubts=doubts)
            self._drawn = len(task.rounds), draws and draws.over(self.problem.space)
        return self._drawn[1]

    def repeated(self, problem: Problem, seed: int) -> Self:
        repeat = type(self)(problem, self.method, self.budget, seed, priors=self.prior.texts)
        repeat.folder = self.folder
        return repeat

    def draw_truth(self, rng: np.random.Generator) -> Floats:
        return self.prior.sample(1, rng)[0]

    @property
    def weighted_points(self) -> tuple[Floats, Floats] | None:
        return None if (draws := self.draws) is None else (draws.points, draws.weights)

    @property
    def has_estimate(self) -> bool:
        return self.draws is not None

    @property
    def estimate(self) -> Floats:
        """(d,) a feasible point: the mean, on each scale, under the likeliest choices."""
        return super().estimate if self.draws is None else estimate_of(self.problem, self.draws)

    @property
    def model_probabilities(self) -> pd.DataFrame:
        """With rivals: a row a generation, by its tolerance, and a column a model."""
        names = [prior.problem.model.name for prior in (self.prior, *self.rivals)]
        # A model may be its own rival under other bounds, so primes tell namesakes apart.
        names = [name + "'" * names[:place].count(name) for place, name in enumerate(names)]
        found = generations(self.task) if self.rivals and self.rounds else []
        rows = [generation.probabilities(len(names)) for generation in found]
        return pd.DataFrame(rows, pd.Index([g.tolerance for g in found], name="tolerance"), names)

    @property
    def table(self) -> pd.DataFrame:
        """A row a parameter: `mean`, `sd`, `low`, `high` (95%), `r_hat` and `effective_size`.

        A choice has none of the first four, but `probabilities`: a dict by value.
        """
        return summary_table(self.problem.free, self.draws)

    @property
    def history(self) -> pd.DataFrame:
        """One row a draw: the parameters and its `weight`."""
        draws = self.draws
        points = np.empty((0, self.problem.dimension)) if draws is None else draws.points
        table = typed_table(self.problem.parameters, points).rename_axis("draw")
        return with_columns(table, {"weight": draws and draws.weights})

    @property
    def warnings(self) -> list[str]:
        """Every reason not to trust the result, in plain words."""
        if self.draws is not None:
            return self.draws.warnings
        if self.finished and self.rivals:
            return [f"No particle of {self.problem.model.name} is left, so it has no posterior."]
        return ["There are no draws yet."]

    def result(self) -> dict[str, Any]:
        table, ordered = self.table, [p for p in self.problem.parameters if not p.choices]
        numbers = table.loc[[each.name for each in ordered]]
        result = {name: numbers[name].to_dict() for name in ("mean", "sd")}
        result |= {name: table[name].to_dict() for name in ("r_hat", "effective_size")}
        result["interval"] = {
            each.name: [each.value(end) if self.draws else end for end in ends]
            for each, ends in zip(
                ordered, numbers[["low", "high"]].to_numpy().tolist(), strict=True
            )
        }
        if self.draws and (by_choice := self.draws.probabilities):
            result["probabilities"] = {
                name: {str(value): chance for value, chance in own.items()}
                for name, own in by_choice.items()
            }
        result |= {"simulations": self.simulations, "evaluations": self.spent}
        result |= {"failed": self.failed, "warnings": self.warnings}
        result["caveat"] = (self.draws and self.draws.caveat) or None
        if len(chances := self.model_probabilities):
            result["model_probabilities"] = chances.iloc[-1].to_dict()
        return result | (self.draws.facts if self.draws else {})

    def in_words(self) -> str:
        lines = [f"{self.method.name}, {self.simulations:,} simulations, {self.failed:,} failed"]
        lines += table_in_words(self.problem, self.draws) if self.draws else []
        for name, chance in self.result().get("model_probabilities", {}).items():
            lines.append(f"Probability of {name}: {chance:.3f}")
        return "\n".join([*lines, *(f"Warning: {words}" for words in self.warnings)])

    def flags(self) -> dict[str, object]:
        return super().flags() | {
            "prior": write_pairs(self.prior.texts),
            "rivals": [model_argument(rival.problem.model) for rival in self.rivals],
        }

    def cards(self, points: int = USUAL_PICTURE_POINTS) -> dict[str, Card]:
        cards = {}
        if self.draws is not None:
            cards["posterior"] = posterior_card(self.prior, self.draws, self.simulations)
        if (card := self.model_choice_card()) is not None:
            cards["model_choice"] = card
        if not cards:
            raise InputError("This posterior has no draws yet: resume it first.")
        own = self.method.cards(self.task) if self.finished else []
        return cards | {f"method_{number}": card for number, card in enumerate(own, 1)}

    def model_choice_card(self) -> Card | None:
        """Word `model_probabilities`, if there are any."""
        if not len(chances := self.model_probabilities):
            return None
        moments = generations(self.task)[0].gaps.shape[1]
        return choice_card(chances, far_tolerance(self.problem, moments))

    def details(self) -> dict[str, Any]:
        rivals = [describe_problem(prior.problem) for prior in self.rivals]
        return {"priors": self.prior.texts, "rivals": rivals}

    @classmethod
    def restored(
        cls, problem: Problem, head: Mapping[str, Any], models: Mapping[str, Model] | None
    ) -> Self:
        rivals = [find_problem(each, models) for each in head["rivals"]]
        method = find_part(head["method"], "posterior method", SAMPLERS, models, AbsentSampler)
        return cls(
            problem, method, head["budget"], head["seed"], priors=head["priors"], rivals=rivals
        )


def infer(
    problem: Problem,
    method: str | Sampler | None = None,
    budget: int | None = None,
    seed: int = 0,
    *,
    priors: Mapping[str, object] | None = None,
    rivals: Sequence[Any] = (),
    progress: bool = False,
    **settings: Any,
) -> Posterior:
    """Draw from the posterior of a problem's d free parameters.

    Args:
        problem: the model, its free parameters and the target.
        method: a name in `calibration.inference.SAMPLERS`, or a `Sampler`; by default the first
            that suits the problem.
        budget: how much it may do, in the method's `budget_unit`; by default the method's own.
        seed: decides the draws.
        priors: by parameter, "uniform" (the default, on the parameter's scale), "normal:MEAN:SD",
            "beta:A:B", "loguniform" or "lognormal:MEAN:SD" (those of the natural logarithm).
        rivals: other models, or problems on them, for `abc-smc` to choose among.
        progress: show a bar on standard error.
        settings: the method's, such as `tolerance=2` or `adjustment="none"`.

    Returns:
        The finished `Posterior`. Its `draws` have `points` (n, d) in natural units and `weights`
        (n,), and its `table` sums them up. Read its `warnings` before trusting them.

    Warns:
        FitscapeWarning: if the intervals are not 95% intervals.

    Raises:
        InputError: if a name is unknown, a value is out of range, the method does not suit the
            problem, or too few simulations work. An ABC method reports the last only when its
            draws are read.

    Example:
        >>> from fitscape import Problem, infer
        >>> problem = Problem("ar1", fixed={"alpha": 0.7}, length=300)
        >>> alpha = infer(problem, "abc-smc", budget=1000).table.loc["alpha"]
        >>> bool(abs(alpha["mean"] - 0.7) < 0.15), bool(alpha["sd"] < 0.1)
        (True, True)
    """
    posterior = Posterior(problem, method, budget, seed, priors=priors, rivals=rivals, **settings)
    posterior.finish(progress=progress)
    # ABC has no caveat, and tells of failed simulations only when its draws are read.
    if not isinstance(posterior.method, ApproximateSampler):
        draws = posterior.draws
        if draws is not None and draws.caveat:
            warn(draws.caveat, FitscapeWarning, stacklevel=2)
    return posterior
