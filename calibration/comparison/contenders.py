"""Who takes part in a comparison: a search or a posterior method, perhaps on terms of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from abm_core import InputError
from abm_core.errors import known_name, quoted, whole_number
from abm_core.limits import MAX_REPETITIONS, MAX_STUDY_BUDGET
from calibration.inference import SAMPLERS
from calibration.inference.base import Sampler
from calibration.objectives import Objective, get_objective
from calibration.objectives.path import PathObjective
from calibration.problem import Problem
from calibration.search import METHODS, Method
from calibration.settings import as_text

_SIZES = {"budget": MAX_STUDY_BUDGET, "repetitions": MAX_REPETITIONS}


@dataclass(frozen=True)
class Contender:
    """A method and the terms on which it runs. What is None is the comparison's own.

    Attributes:
        name: what the standings call it, which for one read from text is that text.
    """

    name: str
    method: Method | Sampler
    objective: Objective | None = None
    budget: int | None = None
    repetitions: int | None = None

    @classmethod
    def of(cls, entrant: "Entrant | Sampler") -> "Contender":
        """Put a bare method on the comparison's own terms."""
        return entrant if isinstance(entrant, Contender) else cls(entrant.name, entrant)

    @property
    def title(self) -> str:
        """The method's title, and its terms."""
        terms = self.name.split(":")[1:]
        return self.method.title + f" ({', '.join(terms)})" * bool(terms)

    @property
    def is_posterior(self) -> bool:
        """Whether it draws a posterior, whose mean is then its estimate."""
        return isinstance(self.method, Sampler)

    @property
    def has_own_terms(self) -> bool:
        """Whether one of its evaluations may differ from another's in cost or in meaning."""
        return self.is_posterior or any((self.objective, self.budget, self.repetitions))

    def posed(self, problem: Problem) -> Problem:
        """The problem as it is put to this contender. The truth or the data stay the same."""
        if self.repetitions is not None:
            problem = problem.replace(repetitions=self.repetitions)
        if self.objective is None or self.objective == problem.objective:
            return problem
        kept = {"shape": problem.shape} if problem.shape in self.objective.shapes else {}
        return problem.replace(objective=self.objective, **kept)


# A search on the comparison's own terms stands for itself.
Entrant = Method | Contender


def read_entrant(problem: Problem, given: str | Entrant | Sampler) -> Entrant:
    """Read `METHOD[:OBJECTIVE][:NAME=VALUE]...`, as in `bo:kde:repetitions=10`.

    A name is `budget`, `repetitions`, or a setting of the method or else of the objective.
    """
    if isinstance(given, Method | Contender):
        return given
    if isinstance(given, Sampler):
        return Contender.of(given)
    name, *terms = (piece.strip() for piece in str(given).split(":"))
    method = known_method(name)
    if not terms:
        return read_entrant(problem, method)
    named = [term for term in terms if "=" not in term]
    pairs = [term.partition("=") for term in terms if "=" in term]
    values = {key.strip(): value.strip() for key, _, value in pairs}
    if len(named) > 1 or len(values) < len(pairs):
        raise InputError(f"{quoted(given)} has two objectives, or one setting twice: keep one.")
    objective = _objective_beside(problem.objective, named[0]) if named else problem.objective
    for key in values:
        known_name(f"setting for {name}", key, [*_SIZES, *method.settings, *objective.settings])
    sizes = {
        key: whole_number(f"the {key} of {name}", values.pop(key), 1, most)
        for key, most in _SIZES.items()
        if key in values
    }
    own = {key: values.pop(key) for key in method.settings if key in values}
    objective = objective.with_settings(values)
    return Contender(
        ":".join([name, *terms]),
        method.with_settings(own),
        None if objective == problem.objective else objective,
        **sizes,
    )


def known_method(name: str) -> Method | Sampler:
    """The search or the posterior method of that name."""
    known: dict[str, Method | Sampler] = {**METHODS, **SAMPLERS}
    return known[known_name("method", name, known)]


def with_shared_settings(entrant: Entrant, settings: Mapping[str, object]) -> Entrant:
    """Give a search those of some settings that it has, unless its own terms state them."""
    contender = Contender.of(entrant)
    stated = {term.partition("=")[0].strip() for term in contender.name.split(":")[1:]}
    taken = {
        name: as_text(value)
        for name, value in settings.items()
        if value is not None and name in contender.method.settings.keys() - stated
    }
    if contender.is_posterior or not taken:
        return entrant
    if isinstance(entrant, Method):
        return entrant.with_settings(taken)
    return replace(entrant, method=entrant.method.with_settings(taken))


def _objective_beside(own: Objective, name: str) -> Objective:
    """Another objective must see the same observations as the problem's."""
    objective = get_objective(name)
    if objective.name == own.name:
        return own
    if isinstance(objective, PathObjective) and isinstance(own, PathObjective):
        return objective.with_errors_of(own)
    return objective
