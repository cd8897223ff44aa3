"""From nothing to a saved network, in pieces. The same design always gives the same pieces."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from torch import Tensor

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.emulators.exclusive import exclusive
from calibration.inference.archives import drop_simulations, read_archive, write_archive
from calibration.inference.begrs.library import SeriesLibrary
from calibration.inference.neural import schedule
from calibration.inference.neural.checks import HeldOutChecks, coverage_of
from calibration.inference.neural.inputs import DataReader, Scaling, Singles
from calibration.inference.neural.layers import PosteriorLayers, alone, fit
from calibration.inference.neural.network import PosteriorNetwork, TrainedNetwork
from calibration.inference.neural.simulator import DataSimulator, SimulatedData
from calibration.inference.priors import Prior
from calibration.objectives.evaluation import all_failed

_FEWEST = 20  # simulations that worked
_MOST_HELD_OUT, _MOST_REFERENCE = 1000, 2000
_VALUES_AT_ONCE, _VALUES_IN_CACHE = 2_000_000, 40_000
_SLOW = 2e-6  # seconds for each value, above which a simulation is worth its room on the disk
_LEAST_VARIANCE = 0.03  # so that whitening does not blow up directions that are all noise


class SimulatedBatch(NamedTuple):
    """Points (n, d) from the prior, how many of their simulations failed, and why one did."""

    points: Floats
    failed: int
    reason: str
    simulations: int  # fewer than the points if a library had some


class TrainedFurther(NamedTuple):
    """The network after another round of training, and its held-out loss."""

    network: PosteriorNetwork
    loss: float


class Examples(NamedTuple):
    """What is kept of the n simulations that worked."""

    rows: Singles
    statistics: np.ndarray
    scores: Floats

    def at(self, places: slice | np.ndarray) -> "Examples":
        """Some of them."""
        return Examples(self.rows[places], self.statistics[places], self.scores[places])


@dataclass(frozen=True)
class NetworkDesign:
    """All that decides a network, and the file in which it is kept.

    With a `library`, it learns from the series of that, and not from draws of the prior.
    """

    prior: Prior
    budget: int
    seed: int
    path: Path
    library: SeriesLibrary | None = None

    def saved(self) -> TrainedNetwork | None:
        """The network, if there is a sound one. A damaged file counts as missing."""
        return TrainedNetwork.of(read_archive(self.path, self.path.stem))

    def pieces(self) -> Iterator[SimulatedBatch | TrainedFurther | TrainedNetwork]:
        """Simulate, train, check and save."""
        reader, raw = yield from self._simulate()
        rng = generator(self.seed, Stream.SURROGATE)
        network, examples = _untrained(reader, raw, rng)
        layers, count = network.layers, len(examples.scores)
        # The first part is for the checks alone, and the second chooses the round to keep.
        checked = min(count // 10, _MOST_HELD_OUT)
        held = 2 * checked
        size, steps = schedule.batch_and_steps(count)

        def loss() -> Tensor:
            batch = examples.at(rng.integers(held, count, size))
            # Half go without the statistics, or the network leans on those and learns no others.
            if layers.encoder is not None:
                batch.statistics[: size // 2] = 0
            return layers.loss(*batch)

        def held_out_loss() -> Tensor:
            return layers.loss(*examples.at(slice(checked, held)))

        losses = []
        for reached in fit(layers, loss, held_out_loss, steps, schedule.TRAINING_ROUNDS):
            losses.append(reached)
            yield TrainedFurther(network, reached)

        trials, seen = examples.at(slice(checked)), examples.at(slice(held, held + _MOST_REFERENCE))
        summaries, reference = layers.summaries(*trials[:2]), layers.summaries(*seen[:2])
        mixtures, truths = layers.mixtures(summaries), self.prior.from_scores(trials.scores)
        coverage = coverage_of(self.prior, truths, lambda row, n: mixtures.sample(row, n, rng))
        with exclusive():
            checks = HeldOutChecks.of(
                losses, self.budget, self.budget - count, coverage, reference, summaries
            )
        trained = TrainedNetwork(network, checks)
        write_archive(self.path, self.path.stem, "network", trained.arrays())
        drop_simulations(self.path)
        yield trained

    def _simulate(self) -> Generator[SimulatedBatch, None, tuple[DataReader, Examples]]:
        problem, simulator = self.prior.problem, DataSimulator(self.prior.problem)
        values = simulator.target.size
        size = schedule.round_size(self.budget, _VALUES_AT_ONCE // values)
        reader, parts, reasons = None, [], []
        for start in range(0, self.budget, size):
            rows = range(self.budget)[start : start + size]
            scores, batch, simulations = self._examples(simulator, rows)
            points = self.prior.from_scores(scores)
            data, scores = batch.data[batch.worked], _inside_cells(self.prior, scores)[batch.worked]
            if len(data):
                reader = reader or DataReader.of(problem.shape, simulator.sizes, data, self.budget)
                few = max(1, _VALUES_IN_CACHE // values)
                for some in (slice(i, i + few) for i in range(0, len(data), few)):
                    parts.append((reader.rows(data[some]), reader.whole(data[some]), scores[some]))
            reasons += [batch.reason] if batch.reason else []
            yield SimulatedBatch(points, len(points) - len(data), batch.reason, simulations)
        if reader is None:
            raise all_failed(reasons)
        examples = Examples(*map(np.concatenate, zip(*parts, strict=True)))
        if len(examples.scores) < _FEWEST:
            raise InputError(
                f"Only {len(examples.scores)} of the network's simulations worked, and it needs "
                f"{_FEWEST}: raise the budget, or move the bounds."
            )
        return reader, examples

    def _examples(self, simulator: DataSimulator, rows: range) -> tuple[Floats, SimulatedData, int]:
        """The scores of some points, their data, and the simulations that it took."""
        if self.library is not None:
            series, reasons, simulations = self.library.batch(rows)
            points = self.prior.problem.from_unit(self.library.design.units[rows])
            data = simulator.of_series(series, reasons[0] if reasons else "")
            return self.prior.to_scores(points), data, simulations
        rng = generator(self.seed, Stream.SURROGATE, 1 + rows.start)
        scores = self.prior.sample_scores(len(rows), rng)
        points, seeds = self.prior.from_scores(scores), rng.integers(2**31, size=len(scores))
        return scores, self._batch(simulator, rows.start, points, seeds), len(rows)

    def _batch(
        self, simulator: DataSimulator, start: int, points: Floats, seeds: np.ndarray
    ) -> SimulatedData:
        """Simulate, unless a run that was stopped has."""
        path, key = self.path.with_suffix(".series") / f"{start}.npz", self.path.stem
        kept = read_archive(path, key)
        if kept.keys() == {"data", "reason"} and len(kept["data"]) == len(points):
            return SimulatedData(kept["data"], str(kept["reason"]))
        started = time.perf_counter()
        batch = simulator.simulate(points, seeds)
        if time.perf_counter() - started > _SLOW * batch.data.size:
            write_archive(path, key, "network", batch._asdict())
        return batch


def _inside_cells(prior: Prior, scores: Floats) -> Floats:
    """Move whole numbers half way to their cells' middles, so that less spills into the next."""
    middles = prior.to_scores(prior.from_scores(scores))
    return np.where(prior.problem.space.discrete, (scores + middles) / 2, scores)


def _untrained(
    reader: DataReader, raw: Examples, rng: np.random.Generator
) -> tuple[PosteriorNetwork, Examples]:
    """A network scaled to some examples, and those as it takes them. It overwrites their rows."""
    rows, statistics, scores = raw
    row_scaling = Scaling(np.empty(0), np.empty(0))
    if rows.size:
        row_scaling = Scaling.of(np.concatenate(rows[:1000]))
        for part in np.array_split(rows, len(rows) // 50 + 1):
            part[:] = row_scaling.squashed(part)
    scaling = Scaling.of(statistics)
    with alone(int(rng.integers(2**31))):
        covariance = np.atleast_2d(np.cov(scaling.squashed(statistics), rowvar=False))
        variances, directions = np.linalg.eigh(covariance)
        whitening = directions / np.sqrt(variances + _LEAST_VARIANCE)
        layers = PosteriorLayers(rows.shape[-1], statistics.shape[-1], scores.shape[-1])
        network = PosteriorNetwork(reader, row_scaling, scaling, whitening, layers)
        return network, Examples(rows, network.whitened(statistics), scores)
