"""Which statistic of a model each published number is."""

from collections.abc import Sequence

from abm_core import InputError
from abm_core.datafiles.names import plain
from abm_core.errors import known_name, quoted
from abm_core.own_moments import MODELS_OWN
from abm_core.statistics import CATALOGUE, check_name, is_own, token_of
from calibration.objectives.experiment import Experiment
from calibration.objectives.msm import MSM, Unchosen


def moments_for_numbers(
    names: Sequence[str], objective: MSM, experiment: Experiment
) -> tuple[str, ...]:
    """Return each name's moment: a key of a user's function, an output's last value, or built in.

    Raises:
        InputError: if a name is none of those, or stands for several statistics.
    """
    model, outputs = experiment.model, experiment.output_names
    chosen = [] if isinstance(objective.moments, Unchosen) else objective.moments
    chosen = [name for name in chosen if not is_own(name)]
    bound = objective.statistics(experiment, chosen).names if chosen else []
    if list(names) == outputs and len(bound) == len(names):
        return tuple(bound)  # such as the mean of each output, rather than its last value
    known = {output: f"{output}:last" for output in outputs}
    if tokens := [*objective.functions, *([MODELS_OWN] if model.own_moments else [])]:
        own = objective.statistics(experiment, tokens).names
        known |= {name.removeprefix(f"{token_of(name)}:"): name for name in own}
    moments = tuple(_moment(name, known, objective, experiment) for name in names)
    if strays := [name for name in chosen if name not in moments]:
        raise InputError(
            f"The moment {quoted(strays[0])} has no target: give it one, or leave the moments "
            "unset, as the targets' names choose them."
        )
    return moments


def _moment(name: str, known: dict[str, str], objective: MSM, experiment: Experiment) -> str:
    alike = [each for each in known if plain(each) == plain(name)]
    if name in known or len(alike) == 1:
        return known[name if name in known else alike[0]]
    if experiment.model.target_shape == "numbers":
        known_name("target", name, known)
    try:
        check_name(name)
    except InputError:
        known_name("target", name, [*known, *CATALOGUE])
    bound = objective.statistics(experiment, [name]).names
    if len(bound) > 1:
        raise InputError(
            f"The target {quoted(name)} could be of any output: write it as {quoted(bound[0])}."
        )
    return name
