"""The names of kernels and acquisition functions, apart from the code that needs torch."""

KERNELS = {
    "matern52": "Matérn 5/2",
    "matern32": "Matérn 3/2",
    "matern12": "Matérn 1/2",
    "rbf": "RBF",
}
ACQUISITIONS = {
    "ei": "Expected improvement",
    "pi": "Probability of improvement",
    "ucb": "Confidence bound",
    "thompson": "Thompson sample",
}
