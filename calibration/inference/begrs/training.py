"""Training a surrogate, as a list of short stages that each add to a few small arrays."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.lazy import load
from abm_core.seeds import Stream, generator
from calibration.emulators.exclusive import exclusive
from calibration.inference.begrs.design import Steps
from calibration.inference.begrs.surrogate import LOG_VARIANCES, OneStepSurrogate, interpolated
from calibration.inference.begrs.weights import mean_weights, noise_weights

State = Mapping[str, Floats]
_BATCH = 1500  # steps of the series, for each step of Adam
_SAMPLE = 60_000  # steps of the series that are enough for all but the last fit of the mean
_NOISE_POINTS = 48
_REDUNDANT = 1e-3  # an eigenvalue of the errors' correlations
_LEAST_SQUARE = 1e-6  # keeps an output that has no noise from having no variance


class Stage(NamedTuple):
    """`doing` completes "Training: ..."."""

    doing: str
    work: Callable[[State], dict[str, Floats]]


class Training:
    """Tune the kernel of the means, then that of the noise, and fit both to all the steps."""

    def __init__(self, steps: Steps, inducing: int, seed: int) -> None:
        self._steps, self._seed = steps, seed
        self._count = max(2, min(inducing, len(steps.inputs) // 4))
        self._inputs, self._outputs = steps.inputs[:_SAMPLE], steps.outputs[:_SAMPLE]
        self._updates = int(np.clip(len(steps.inputs) // 200, 40, 120))

    @property
    def stages(self) -> list[Stage]:
        """In order. Each takes what all those before it returned."""
        latents = range(self._outputs.shape[1])
        return [
            *self._tuning("mean", self._count, "tuning the kernel of the next value"),
            Stage("separating the latent outputs", self._unmix),
            *self._tuning("noise", _NOISE_POINTS, "tuning the kernel of the noise"),
            Stage("fitting the noise", self._fit_noise),
            *(Stage("fitting every simulated step", partial(self._fit_mean, v)) for v in latents),
            Stage("fitting the noise again", self._fit_noise),
        ]

    def surrogate(self, state: State) -> OneStepSurrogate:
        """The result, after the last stage."""
        lengths = {f"{gp}_lengthscales": _lengthscales(state, gp) for gp in ("mean", "noise")}
        return OneStepSurrogate.of(
            {**self._steps.known, **state, **lengths, "inducing": self._inducing}
        )

    @cached_property
    def _inducing(self) -> Floats:
        """Steps that lie well apart, in an order in which the first few do too."""
        seed = int(generator(self._seed, Stream.SURROGATE, 2).integers(2**31))
        choose = load("sklearn.cluster").kmeans_plusplus
        with exclusive():
            return choose(self._inputs[: 20 * self._count], self._count, random_state=seed)[0]

    def _tuning(self, gp: str, points: int, doing: str) -> list[Stage]:
        each = int(np.clip(2500 // points, 1, 40))
        pieces = [range(self._updates)[at : at + each] for at in range(0, self._updates, each)]
        return [Stage(doing, partial(self._tune, gp, points, piece)) for piece in pieces]

    def _tune(self, gp: str, points: int, updates: range, state: State) -> dict[str, Floats]:
        def batches() -> Iterator[tuple[Floats, Floats, float]]:
            for update in updates:
                rows = np.arange(min(_BATCH, len(self._inputs))) + update * _BATCH
                rows %= len(self._inputs)
                targets = self._outputs[rows]
                if gp == "noise":
                    targets = np.log(self._squares(state, rows))
                    targets -= targets.mean(axis=0)
                # Cosine annealing: long steps at first, and short ones to settle.
                rate = 0.2 * math.cos(math.pi / 2 * update / self._updates)
                yield self._inputs[rows], targets, rate

        width = self._inputs.shape[1]
        # A row of log lengthscales and two log variances, then Adam's two moments for them.
        start = np.zeros((3, width + 2))
        start[0] = np.log([*[1.5 * math.sqrt(width)] * width, 1.0, 5.0 if gp == "noise" else 0.5])
        tuned = load("calibration.inference.begrs.sparse_gp").tuned
        before = state.get(f"{gp}_tuning", start)
        return {f"{gp}_tuning": tuned(self._inducing[:points], before, updates.start, batches())}

    def _unmix(self, state: State) -> dict[str, Floats]:
        """Fit the outputs as they are, then turn them so that their errors are uncorrelated."""
        logs = state["mean_tuning"][0]
        variances = np.full(len(self._inputs), np.exp(logs[-1]))
        weights = mean_weights(self._inducing, logs, self._inputs, self._outputs, variances)
        errors = self._outputs - self._means(state, weights, self._inputs)
        with exclusive():
            sizes = np.sqrt(np.square(errors).mean(axis=0) + _LEAST_SQUARE)
            values, vectors = np.linalg.eigh((errors / sizes).T @ (errors / sizes) / len(errors))
            unmixing = vectors / np.sqrt(np.maximum(values, _REDUNDANT)) / sizes[:, None]
            # Turning back keeps each latent output like its own output, but would count twice
            # the noise of one that follows from the others.
            if values.min() > _REDUNDANT:
                unmixing = unmixing @ vectors.T
            return {"unmixing": unmixing, "mean_weights": weights @ unmixing}

    def _fit_noise(self, state: State) -> dict[str, Floats]:
        squares = self._squares(state, np.arange(len(self._inputs)))
        level, logs = squares.mean(axis=0), state["noise_tuning"][0]
        weights = noise_weights(self._inducing[:_NOISE_POINTS], logs, self._inputs, squares / level)
        return {"noise_weights": weights, "noise_level": np.log(level)}

    def _fit_mean(self, latent: int, state: State) -> dict[str, Floats]:
        """Fit one latent output again, trusting each step as far as its noise allows."""
        inputs, column = self._steps.inputs, state["unmixing"][:, [latent]]
        lengths, noise = _lengthscales(state, "noise"), state["noise_weights"][:, latent]
        with exclusive():
            logs = state["noise_level"][latent] + interpolated(
                inputs, self._inducing, lengths, noise
            )
            outputs = self._steps.outputs @ column
        kernel = state["mean_tuning"][0].copy()
        kernel[-2] += np.log(np.square(column).sum())  # it was tuned before the unmixing
        variances = np.exp(np.clip(logs, *LOG_VARIANCES))
        weights = state["mean_weights"].copy()
        weights[:, [latent]] = mean_weights(self._inducing, kernel, inputs, outputs, variances)
        return {"mean_weights": weights}

    def _means(self, state: State, weights: Floats, inputs: Floats) -> Floats:
        with exclusive():
            return interpolated(inputs, self._inducing, _lengthscales(state, "mean"), weights)

    def _squares(self, state: State, rows: np.ndarray) -> Floats:
        means = self._means(state, state["mean_weights"], self._inputs[rows])
        with exclusive():
            return np.square(self._outputs[rows] @ state["unmixing"] - means) + _LEAST_SQUARE


def _lengthscales(state: State, gp: str) -> Floats:
    return np.exp(state[f"{gp}_tuning"][0, :-2])
