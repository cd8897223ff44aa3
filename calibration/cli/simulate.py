"""Print simulated series as CSV."""

import argparse
import sys

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm_core import InputError, get_model
from abm_core.limits import checked_seed, checked_sizes
from abm_core.seeds import simulation_seeds
from calibration.cli.flags import add_simulation_flags, values_from, warn_of_seed
from calibration.cli.output import note
from calibration.cli.simulating import add_cache_flag
from calibration.problem.links import read_values
from calibration.study.columns import with_free_index


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_simulation_flags(parser, repetitions=1)
    add_cache_flag(parser)


def execute(arguments: argparse.Namespace) -> None:
    model = get_model(arguments.model)
    point = model.point(read_values(model, values_from(arguments)))
    asked = model.usual_length if arguments.length is None else arguments.length
    dropped = model.usual_burn_in if arguments.burn_in is None else arguments.burn_in
    length, repetitions, burn_in = checked_sizes(asked, arguments.repetitions, dropped)
    seeds = simulation_seeds(checked_seed(arguments.seed), repetitions)
    for sentence in model.remarks:
        note(sentence)
    for sentence in model.cautions:
        note(f"Warning: {sentence}")
    if not model.feasible(point[None])[0]:
        raise InputError("The model's function feasible rules these values out: change them.")
    numbers = model.target_shape == "numbers"
    series = []
    for seed in tqdm(seeds, unit="series", leave=False, delay=1):
        simulation = model.simulate(point[None], [seed], length, burn_in)
        if simulation.failures or not np.isfinite(simulation.series).all():
            reason = simulation.failures.get(0, "the series overflowed").rstrip(".")
            raise InputError(f"The simulation failed at these values ({reason}): change them.")
        series.append(simulation.series[0, 0, :1] if numbers else simulation.series[0, 0])
    warn_of_seed(model)
    index = pd.MultiIndex.from_product(
        [range(repetitions), range(len(series[0]))], names=["repetition", "t"]
    )
    if numbers:
        index = index.droplevel("t")
    table = pd.DataFrame(np.vstack(series), index, [output.name for output in model.outputs])
    with_free_index(table).to_csv(sys.stdout, lineterminator="\n")
