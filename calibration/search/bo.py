"""Bayesian optimisation: fit a GP to the fitness, and simulate where it promises most.

The GP and the acquisition functions are BoTorch's. Ours are the warp of the fitness, weak
log-normal priors on the hyperparameters, and a second GP for where simulations fail.

`noise="repetitions"` takes the standard error of the mean of the repetitions' own fitnesses. That
is only a rough guide where the fitness is not that mean: under independent noise, with real data,
or with `aggregate="median"`.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from abm_core import InputError, purposes
from abm_core.arrays import Floats
from abm_core.limits import MAX_GP_BUDGET
from abm_core.seeds import Stream, generator
from calibration.emulators.belief import BAND, Belief
from calibration.emulators.choices import ACQUISITIONS, KERNELS, NOISES
from calibration.emulators.exclusive import load_torch
from calibration.emulators.failures import chance_of_success
from calibration.emulators.warp import Warp
from calibration.search.base import Evidence, Memory, Plan, Proposal
from calibration.search.candidates import CANDIDATES, best_open, scattered
from calibration.search.designs import Adaptive
from calibration.search.explanation import AcquisitionFunction, Explanation
from calibration.search.treed_bo import TreedSearch
from calibration.settings import setting

if TYPE_CHECKING:
    from gpytorch.kernels import Kernel

    from calibration.emulators.acquisition import Acquisition
    from calibration.emulators.gp import GaussianProcess

_REFIT_GROWTH = 1.08  # hyperparameters barely move until the evidence has grown by this factor
TREED = "treed"


def kernel_setting(*, treed: bool = False) -> Any:
    """The setting `kernel`. The methods that are built on `bo` need one GP, and so no tree."""
    words = (
        "How smooth the GP takes the surface to be: Matérn 1/2 is roughest and RBF smoothest. "
        "Additive takes the parameters not to interact."
    )
    if not treed:
        return setting("matern52", "Kernel", words, choices=KERNELS)
    words += " Treed cuts the box at cliffs, and fits a GP to each part."
    return setting("matern52", "Kernel", words, choices=KERNELS | {TREED: "Treed"})


@dataclass(frozen=True, kw_only=True)
class BayesianOptimisation(Adaptive):
    name = "bo"
    title = "Bayesian optimisation"
    purpose = purposes.LEARNING
    credit = "Jones, Schonlau and Welch (1998), on BoTorch (Balandat et al. 2020)."
    summary = "Fits a Gaussian process to the fitness so far, and tries where it promises most."
    largest_budget = MAX_GP_BUDGET

    kernel: str = kernel_setting(treed=True)
    noise: str = setting(
        "fitted",
        "Noise",
        "How far the GP may pass from a point: by one fitted amount, not at all, or by the "
        "standard error of that point's repetitions.",
        choices=NOISES,
    )
    acquisition: str = setting(
        "ei", "Acquisition", "The rule that picks the next point.", choices=ACQUISITIONS
    )
    exploration: float = setting(
        2.0,
        "Confidence bound's width",
        "Standard deviations below the mean. At 0 the search is greedy.",
        limits=(0, 10),
    )
    warp: bool = setting(
        True, "Fit the log of fitness", "Fitness spans many powers of ten; its log is smoother."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.kernel == TREED and self.noise != "fitted":
            raise InputError("The treed GP fits its own noise in each part: set noise to fitted.")
        if self.kernel == TREED and self.acquisition == "thompson":
            raise InputError("The treed GP draws no Thompson sample: choose another acquisition.")

    def warm_up(self) -> None:
        if self.kernel != TREED:
            load_torch()

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        if self.kernel == TREED:
            return self._treed(evidence).propose(rng)
        gp, memory = self.fitted(evidence, evidence.memory, rng)
        low, high = np.zeros(evidence.plan.dimension), np.ones(evidence.plan.dimension)
        return Proposal(self.choose(gp, evidence, memory, low, high, rng), memory)

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        if proposal.initial:
            return Explanation()
        if self.kernel == TREED:
            return self._treed(evidence).explain(proposal)
        warp = self._warp(evidence)
        gp = self._process(evidence, proposal.memory)
        acquisition = self.acquire(gp, evidence, proposal.memory)
        features = evidence.domain.features

        def believe(points: Floats) -> Belief:
            mean, deviation = gp.predict(features(points))
            centre, low, high = (warp.inverse(mean + k * deviation) for k in (0, -BAND, BAND))
            return Belief(centre, low, high, deviation * warp.unit)

        def criterion(points: Floats) -> Floats:
            value = acquisition.value(features(points))
            return value if acquisition.measures_improvement else warp.inverse(value)

        def errors(points: Floats, values: Floats) -> tuple[Floats, Floats]:
            mean, covariance = gp.joint(features(points))
            noise = gp.hyperparameters.get("noise", [1e-6])[0] * np.var(gp.values, ddof=1)
            return warp.forward(values) - mean, covariance + noise * np.eye(len(mean))

        return Explanation(
            believe,
            "log fitness" if warp.active else "fitness",
            AcquisitionFunction(
                ACQUISITIONS[self.acquisition], criterion, acquisition.measures_improvement
            ),
            errors=errors,
        )

    def fitted(
        self, evidence: Evidence, last: Memory, rng: np.random.Generator
    ) -> tuple["GaussianProcess", Memory]:
        """Return the GP, refitted from the last step's hyperparameters when it is due."""
        gp = self._process(evidence, last)
        fitted_on = last.get("fitted_on", 0)
        if len(evidence) >= _REFIT_GROWTH * fitted_on:
            gp.fit(iterations=15 if fitted_on else 50)
            fitted_on = len(evidence)
        seed = int(rng.integers(2**31))
        return gp, {"hyperparameters": gp.hyperparameters, "fitted_on": fitted_on, "seed": seed}

    def acquire(self, gp: "GaussianProcess", evidence: Evidence, memory: Memory) -> "Acquisition":
        """Return the acquisition function, of the domain's features. It avoids failures."""
        from calibration.emulators.acquisition import Acquisition

        return Acquisition(
            gp,
            self.acquisition,
            exploration=self.exploration,
            seed=memory["seed"],
            success=chance_of_success(evidence.domain.features(evidence.points), evidence.failed),
        )

    def choose(
        self,
        gp: "GaussianProcess",
        evidence: Evidence,
        memory: Memory,
        low: Floats,
        high: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """Return the most promising point of a box."""
        candidates = scattered(evidence.best, low, high, CANDIDATES, rng)
        acquisition, domain = self.acquire(gp, evidence, memory), evidence.domain
        if not domain.restricted:
            return acquisition.maximise(candidates, low, high)

        def score(points: Floats) -> Floats:
            return acquisition.score(domain.features(points))

        candidates[::4] = np.clip(domain.hopped(candidates[::4], rng), low, high)
        found = best_open(score, candidates, domain, (low, high), rng)
        real = np.flatnonzero(~domain.space.discrete)
        if not len(real):
            return found
        # Gradients finish the climb along the real columns, unless they lead out of bounds.
        start = domain.features(found[None])
        floor, ceiling, climbed = start[0].copy(), start[0].copy(), found.copy()
        floor[real], ceiling[real] = low[real], high[real]
        climbed[real] = acquisition.maximise(start, floor, ceiling)[real]
        return climbed if domain.is_open(climbed[None])[0] else found

    def covariance(self, dimension: int) -> "str | Kernel":
        """Return the GP's kernel, or its name. torch has been loaded by now."""
        return self.kernel

    def _treed(self, evidence: Evidence) -> TreedSearch:
        return TreedSearch(evidence, self._warp(evidence), self.acquisition, self.exploration)

    def _warp(self, evidence: Evidence) -> Warp:
        return Warp.suited_to(evidence.values[~evidence.failed], active=self.warp)

    def _process(self, evidence: Evidence, memory: Memory) -> "GaussianProcess":
        load_torch()
        from calibration.emulators.gp import GaussianProcess

        worked = ~evidence.failed
        warp, values = self._warp(evidence), evidence.values[worked]
        inputs = evidence.domain.features(evidence.points[worked])
        return GaussianProcess(
            inputs,
            warp.forward(values),
            self.covariance(inputs.shape[1]),
            memory.get("hyperparameters"),
            self._variances(values, evidence.repetitions[worked], warp),
        )

    def _variances(self, values: Floats, repetitions: Floats, warp: Warp) -> Floats | None:
        """Each value's noise on the warped scale, or None if it is to be fitted."""
        count = repetitions.shape[1]
        if self.noise == "fixed":
            return np.zeros(len(values))
        if self.noise == "fitted" or count < 2:
            return None
        # Scaling comes first, as the square of an exploded fitness would overflow.
        return np.var(repetitions * warp.slope(values)[:, None], axis=1, ddof=1) / count


def part_of(evidence: Evidence, rows: range) -> Evidence:
    """Return some of the evaluations, as if they were a search of their own."""
    part = slice(rows.start, rows.stop, rows.step)
    return replace(
        evidence,
        points=evidence.points[part],
        values=evidence.values[part],
        repetitions=evidence.repetitions[part],
        residuals=None if evidence.residuals is None else evidence.residuals[part],
        proposals=evidence.proposals[part],
    )


def reseeded(plan: Plan, part: int) -> Plan:
    """Return the plan of one part of a search. Part 0 keeps the seed; others get their own."""
    if not part:
        return plan
    return replace(plan, seed=int(generator(plan.seed, Stream.RESTART, part).integers(2**31)))
