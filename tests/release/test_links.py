"""A link that was copied from a release's dashboard still has its effect."""

import pytest

from tests.release import observe

# Labels only serve to find a widget. When one is reworded, add it here as old: new.
RELABELLED = {}
# The same, for the texts that a page shows.
REWORDED = {}

LINKS = [
    pytest.param(release, link, id=f"{release.name}-{link['page']}-{list(link['query'])[-1]}")
    for release in observe.RELEASES
    for link in observe.read(release / "links.json")
]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "link"), LINKS)
def test_a_link_shows_what_it_did(link, ids):
    widgets = {RELABELLED.get(label, label): value for label, value in link["widgets"].items()}
    texts = [REWORDED.get(text, text) for text in link["texts"]]
    shown = observe.followed(link | {"widgets": widgets, "texts": texts}, ids)
    assert shown["errors"] == []
    assert observe.differences(link["query"], shown["query"]) == []
    assert observe.differences(widgets, shown["widgets"]) == []
    assert [text for text in texts if text not in shown["text"]] == []
