import numpy as np
import pytest
from numpy.testing import assert_array_equal

from calibration.emulators.gp import GaussianProcess
from calibration.emulators.mahalanobis import mahalanobis_kernel
from calibration.search import METHODS
from tests.helpers import searched

ALEBO, REMBO = METHODS["alebo"], METHODS["rembo"]
BRANIN_MINIMUM = 0.397887


def hidden_branin(point):
    x, y = 15 * point[17] - 5, 15 * point[62]
    valley = y - 5.1 / (4 * np.pi**2) * x**2 + 5 / np.pi * x - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10


def bowl(point):
    return 0.01 + np.sum((point[:2] - 0.3) ** 2)


@pytest.mark.slow  # statistical
def test_alebo_beats_random_search_in_100_dimensions_without_leaving_the_box():
    regrets = []
    for seed in range(5):
        alebo, random = (
            searched(method, hidden_branin, 100, 50, 10, seed).evidence()
            for method in (ALEBO, METHODS["random"])
        )
        assert ((alebo.points > 0) & (alebo.points < 1)).all()
        assert np.linalg.matrix_rank(alebo.points - 0.5, tol=1e-9) == ALEBO.dimensions
        regrets.append([alebo.values.min() - BRANIN_MINIMUM, random.values.min() - BRANIN_MINIMUM])
    ours, blind = np.median(regrets, axis=0)
    assert ours < blind / 3


def test_rembo_takes_turns_among_clipped_embeddings_with_one_lengthscale():
    search = searched(REMBO, bowl, 20, 16, 10)
    assert [each.initial for each in search.proposals] == [True] * 10 + [False] * 6
    embeddings = [search.explain(index).embedding for index in range(12, 16)]
    assert len({each.polytope.matrix.tobytes() for each in embeddings}) == 4
    for turn, embedding in enumerate(embeddings):
        assert list(embedding.rows) == [turn, turn + 4, turn + 8]
        lifted = embedding.polytope.lift(embedding.points)
        assert (lifted > 1).any()
        assert_array_equal(np.clip(lifted, 0, 1), search.evidence().points[embedding.rows])
    assert len(search.proposals[-1].memory["hyperparameters"]["lengthscale"]) == 1


@pytest.mark.parametrize("method", [ALEBO, REMBO], ids=lambda method: method.name)
@pytest.mark.parametrize("kernel", ["rbf", "additive"])
def test_an_embedding_is_no_larger_than_the_box_and_takes_bos_settings(method, kernel):
    settings = {"dimensions": 9, "kernel": kernel, "acquisition": "thompson"}
    last = searched(method.with_settings(settings), bowl, 3, 10, 8).proposals[-1]
    assert (len(last.memory["coordinates"]), last.initial) == (3, False)


def test_the_mahalanobis_kernel_learns_a_slanted_ridge():
    points = np.random.default_rng(0).random((240, 4))
    values = np.sin(points @ [4, -3, 3, 2])
    slanted, upright = (
        GaussianProcess(points[:40], values[:40], kernel).fit()
        for kernel in (mahalanobis_kernel("matern52", 4), "matern52")
    )
    errors = [np.std(gp.predict(points)[0] - values) for gp in (slanted, upright)]
    assert errors[0] < errors[1] / 4
    assert sum(len(slanted.hyperparameters[name]) for name in ("lengthscale", "shear")) == 10
