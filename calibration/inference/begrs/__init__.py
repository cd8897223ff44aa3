"""Bayesian estimation with a Gaussian process regression surrogate (Barde 2022).

1. Simulate one series at each point of a Sobol design.
2. Tune an RBF kernel on the last outputs and the parameters, by a sparse variational bound.
3. Turn the outputs into latent ones with uncorrelated errors, and fit each one's variance and
   mean.
4. Multiply the data's one-step normal densities, the double-sigmoid prior and any priors given.
5. Find the mode, and draw by NUTS.

Where we differ from the paper:

- There may be several lags, since many models remember more than one step.
- A second GP gives the variance of the one-step errors, where the paper has constant noise plus
  the GP's own variance. So parameters that set the size of shocks can be estimated.
- All latent outputs share one kernel, and k-means++ fixes the inducing points, so that it trains
  on one core.
- Unstable parameters stay in the design, which then needs no knowledge of the model. A series
  counts while it is near the usual range, and the data are cut by the same rule.
- The likelihood is multiplied by the share of nearby simulations that worked, or the GP would
  extrapolate where they fail.
- The double sigmoid is cut at the bounds, since a model may not run outside them.
"""

from calibration.inference.begrs.sampler import Begrs

__all__ = ["Begrs"]
