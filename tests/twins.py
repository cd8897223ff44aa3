"""Slow, obvious versions of what the compiled kernels and the GPs compute."""

import numpy as np
from scipy import special, stats
from statsmodels.tsa.stattools import acf


def moment(name, x):
    if name.startswith("acf"):
        family, _, lag = name.rpartition("_")
        series = {"acf": x, "acf_abs": np.abs(x), "acf_sq": x**2}[family]
        return acf(series, nlags=int(lag), fft=False)[-1]
    return {
        "mean": np.mean,
        "mean_abs": lambda x: np.abs(x).mean(),
        "variance": np.var,
        "skewness": stats.skew,
        "kurtosis": lambda x: stats.kurtosis(x, fisher=False),
    }[name](x)


def moments(names, series):
    """(..., length) gives (..., moments)."""
    return np.apply_along_axis(lambda x: [moment(name, x) for name in names], -1, series)


def ar1(theta, steps, rng):
    x = [0.0]
    for z in rng.standard_normal(steps):
        x.append(theta[0] * x[-1] + z)
    return np.array(x[1:])


def franke_westerhoff(theta, steps, rng):
    mu, beta, phi, chi, alpha_n, alpha_0, alpha_p, sigma_f, sigma_c = theta
    p, a = [0.0, 0.0], 0.0
    for z_f, z_c in rng.standard_normal((steps, 2)):
        n_f = special.expit(beta * a)
        n_c = 1 - n_f
        a = alpha_n * (n_f - n_c) + alpha_0 + alpha_p * p[-1] ** 2
        d_f = -phi * p[-1] + sigma_f * z_f
        d_c = chi * (p[-1] - p[-2]) + sigma_c * z_c
        p.append(p[-1] + mu * (n_f * d_f + n_c * d_c))
    return np.diff(p[1:])


def brock_hommes(theta, steps, rng):
    g, b, (r, beta, sigma) = theta[:4], theta[4:8], theta[8:]
    x = [0.0, 0.0, 0.0]
    for z in rng.standard_normal(steps):
        profit = (x[-1] - (1 + r) * x[-2]) * (g * x[-3] + b - (1 + r) * x[-2])
        x.append((special.softmax(beta * profit) @ (g * x[-1] + b) + sigma * z) / (1 + r))
    return np.array(x[3:])


MODELS = {"ar1": ar1, "franke-westerhoff": franke_westerhoff, "brock-hommes": brock_hommes}

CORRELATIONS = {
    "rbf": lambda r: np.exp(-(r**2) / 2),
    "matern12": lambda r: np.exp(-r),
    "matern32": lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r),
    "matern52": lambda r: (1 + 5**0.5 * r + 5 * r**2 / 3) * np.exp(-(5**0.5) * r),
}


def correlation(kernel, a, b, lengthscales):
    if kernel == "additive":
        return CORRELATIONS["matern52"](np.abs(a[:, None] - b) / lengthscales).mean(axis=-1)
    return CORRELATIONS[kernel](np.linalg.norm((a[:, None] - b) / lengthscales, axis=-1))


def posterior(kernel, points, values, where, *, lengthscale, outputscale, noise, constant):
    """A GP's mean and deviation: Rasmussen and Williams (2006), equations 2.23 and 2.24."""
    among = outputscale * correlation(kernel, points, points, lengthscale)
    cross = outputscale * correlation(kernel, where, points, lengthscale)
    gain = np.linalg.solve(among + noise * np.eye(len(points)), cross.T).T
    return constant + gain @ (values - constant), np.sqrt(outputscale - (gain * cross).sum(axis=1))
