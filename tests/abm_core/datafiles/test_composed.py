"""Whatever the layout, the answer is the right series or a question, and never another series."""

import pytest

from abm_core.datafiles import UnsettledError
from tests.abm_core.datafiles.files import values
from tests.abm_core.datafiles.layouts import compose

SLOW = [
    pytest.param(range(first, first + 500), marks=pytest.mark.slow)
    for first in range(100, 2100, 500)
]


@pytest.mark.parametrize("seeds", [range(100), *SLOW], ids=str)
def test_a_composed_layout_is_read_rightly_or_asked_about(seeds):
    asked = 0
    for seed in seeds:
        layout = compose(seed)
        try:
            found = values(layout.content)
        except UnsettledError:
            assert not layout.plain, (seed, layout.description)
            asked += 1
        else:
            assert found == layout.series, (seed, layout.description)
        assert values(layout.content, **layout.pointing) == layout.series, (
            seed,
            layout.description,
        )
    # Three in ten have a second table, so always asking would be no way to pass.
    assert asked < len(seeds) * 0.6
