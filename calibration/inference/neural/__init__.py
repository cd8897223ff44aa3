"""A neural posterior: a network learns the posterior of every data set of one layout.

After Papamakarios and Murray (2016). It reads the data under `msm`'s filter, and ignores the
moments unless the target is published numbers. Learned summaries and fixed statistics (`inputs`)
feed Zuko's mixture of normals (`layers`). One held-out tenth of the simulations chooses the round
that is kept, and another measures coverage and novelty (`checks`).

A saved network answers any target with the same model, parameters, priors, budget and training
seed, and the same length, times, units and stated errors. A damaged or deleted one is made again.
"""

from calibration.inference.neural.sampler import Neural

__all__ = ["Neural"]
