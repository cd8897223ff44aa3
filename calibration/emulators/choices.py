"""The names of kernels, noises and acquisitions, apart from the code that needs torch."""

KERNELS = {
    "matern52": "Matérn 5/2",
    "matern32": "Matérn 3/2",
    "matern12": "Matérn 1/2",
    "rbf": "RBF",
    "additive": "Additive",
}
TEACHING_KERNELS = {
    **{name: KERNELS[name] for name in ("rbf", "matern52", "matern32", "matern12")},
    "periodic": "Periodic",
    "linear": "Linear",
}
NOISES = {
    "fitted": "Fitted",
    "fixed": "None",
    "repetitions": "From the repetitions",
}
ACQUISITIONS = {
    "ei": "Expected improvement",
    "pi": "Probability of improvement",
    "ucb": "Confidence bound",
    "thompson": "Thompson sample",
}
