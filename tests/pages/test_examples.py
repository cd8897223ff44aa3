import pytest

from pages.components.shell.examples import AUDIENCES
from tests.pages.expected import draws_rightly

EXAMPLES = [example for audience in AUDIENCES for example in audience.examples]


@pytest.mark.slow  # each at the size that a visitor gets
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.label)
def test_every_example_draws(example):
    draws_rightly(example.page, **example.fields)
