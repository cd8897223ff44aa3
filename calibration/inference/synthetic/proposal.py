"""Where to look next: kernels about the likeliest points so far, in the prior's scores."""

import numpy as np
from scipy.special import gammaincinv, logsumexp, softmax

from abm_core.arrays import Floats
from calibration.inference.approximate import covariance_root

_FROM_PRIOR, _WIDE = 0.05, 0.1  # shares of the proposals, which keep the tails from being missed
_MOST_KERNELS = 400


class KernelProposal:
    """A mixture of normals. Each has the shape of its neighbours, so they follow a bent ridge."""

    def __init__(self, scores: Floats, log_likelihoods: Floats) -> None:
        dimension = scores.shape[1]
        self._shares, self._centres = np.ones(1), np.zeros((1, dimension))
        self._roots = np.eye(dimension)[None]
        logs = log_likelihoods - np.square(scores).sum(axis=1) / 2
        fewest = 15 + 5 * dimension
        if (worked := int(np.isfinite(logs).sum())) < fewest:
            return
        # Those in about the posterior's 99.9% region; or, while it is being sought, the best few.
        drop = gammaincinv(dimension / 2, 0.999)  # half of that quantile of chi-squared
        inside = int((logs > logs.max() - drop).sum())
        best = np.sort(np.argsort(-logs)[: min(max(inside, fewest), worked)])[-_MOST_KERNELS:]
        centres, logs = scores[best], logs[best]
        roots = _local_roots(centres, max(fewest // 2, len(best) // 4))
        # Points have crowded wherever the search has been, so each counts for less in a crowd.
        crowding = _log_mixture(centres, np.full(len(best), 1 / len(best)), centres, roots)
        for power in 0.8 ** np.arange(60):
            shares = softmax(power * (logs - crowding))
            if 1 / np.square(shares).sum() >= max(fewest / 2, len(best) / 5):
                break
        wide = 2 * covariance_root(centres, shares)
        self._shares = np.append((1 - _FROM_PRIOR - _WIDE) * shares, [_WIDE, _FROM_PRIOR])
        self._centres = np.vstack([centres, shares @ centres, self._centres])
        self._roots = np.concatenate([roots, wide[None], self._roots])

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """(count, d) scores, whatever the constraint."""
        picks = rng.choice(len(self._shares), count, p=self._shares)
        shocks = rng.standard_normal((count, self._centres.shape[1]))
        return self._centres[picks] + np.einsum("nij,nj->ni", self._roots[picks], shocks)

    def log_prior_ratio(self, scores: Floats) -> Floats:
        """(n,) the log of the prior's density over its own."""
        own = _log_mixture(scores, self._shares, self._centres, self._roots)
        return -np.square(scores).sum(axis=1) / 2 - own


def _local_roots(centres: Floats, neighbours: int) -> Floats:
    """(n, d, d) for each centre, a root of its kernel's covariance."""
    whitened = np.linalg.solve(covariance_root(centres, np.ones(len(centres))), centres.T).T
    apart = np.square(whitened[:, None] - whitened).sum(axis=-1)
    near = centres[np.argsort(apart, axis=1)[:, :neighbours]]
    near = near - near.mean(axis=1, keepdims=True)
    overall = np.atleast_2d(np.cov(centres, rowvar=False)) + 1e-12 * np.eye(centres.shape[1])
    return np.linalg.cholesky(0.7 * near.swapaxes(1, 2) @ near / neighbours + 0.02 * overall)


def _log_mixture(scores: Floats, shares: Floats, centres: Floats, roots: Floats) -> Floats:
    """(n,) the log density, less the constant that all normals share."""
    whitened = (scores - centres[:, None]) @ np.linalg.inv(roots).swapaxes(1, 2)
    log_volumes = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    return logsumexp(-np.square(whitened).sum(axis=-1) / 2 - log_volumes, 0, shares[:, None])
