import itertools

import pytest

from abm_core import InputError
from pages.components.elements.text import literal
from pages.components.work.jobs import Job


def test_a_job_takes_as_many_stages_as_it_is_allowed():
    job = Job(iter(range(5)))
    job.start(2)
    assert job.wait(30)
    assert (job.latest, job.finished) == (1, False)
    job.start()
    assert job.wait(30)
    assert (job.latest, job.finished) == (4, True)


def test_stopping_ends_the_thread_and_loses_no_stage():
    job = Job(itertools.count())
    job.start(1)
    job.wait(30)
    job.start()
    job.stop()
    assert job.wait(30)
    reached = job.latest
    job.start(1)
    assert job.wait(30)
    assert job.latest == reached + 1


def test_a_watched_job_rests_when_nobody_looks(monkeypatch):
    monkeypatch.setattr("pages.components.work.jobs._UNWATCHED_SECONDS", 0.05)
    job = Job(itertools.count(), watched=True)
    job.start()
    assert job.wait(30)
    assert not job.finished


def test_a_mistake_in_the_thread_is_raised_in_the_page():
    def stages():
        yield 1
        raise InputError("Too far.")

    job = Job(stages())
    job.start()
    job.wait(30)
    with pytest.raises(InputError, match="Too far"):
        job.check()


@pytest.mark.parametrize("words", ["**a**", "www.example.org", "a -> b", "$x$", "_a_", ":smile:"])
def test_markdown_in_a_label_becomes_a_code_span(words):
    assert literal(words) == f"`{words}`"
