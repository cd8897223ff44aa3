import gc
import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from abm_core import InputError
from abm_core.datasets import Dataset
from calibration import Problem
from pages.components.elements.text import literal
from pages.components.work.jobs import Job, crowding
from pages.components.work.sharing import Follower, wording_of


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


def test_a_job_outlasts_the_silence_of_a_hidden_tab_but_not_for_ever(monkeypatch):
    monkeypatch.setattr("pages.components.work.jobs._UNWATCHED_SECONDS", 0.0)
    for hidden, finished in ((60, True), (0.0, False)):
        monkeypatch.setattr("pages.components.work.jobs._HIDDEN_SECONDS", hidden)
        job = Job((time.sleep(0.01) for _ in range(5)), watched=True)
        job.awaited = lambda: True
        job.start()
        assert job.wait(30)
        assert job.finished == finished


@pytest.mark.parametrize("stopping", [True, False])
def test_a_fault_is_logged_unless_the_server_is_stopping(monkeypatch, caplog, stopping):
    monkeypatch.setattr("pages.components.session.presence.server_is_stopping", lambda: stopping)
    (pool := ThreadPoolExecutor(1)).shutdown()
    job = Job(pool.submit(print) for _ in range(2))
    job.start()
    assert job.wait(30)
    assert bool(caplog.records) != stopping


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


def test_thirty_followers_cost_one_piece_of_work_and_one_stopping_stops_no_other():
    made = []

    def stages():
        for stage in range(20):
            made.append(stage)
            time.sleep(0.002)
            yield stage

    jobs = [Job(Follower("one link", stages)) for _ in range(30)]
    for job in jobs:
        job.start(1 if job is jobs[0] else 100)
    assert all(job.wait(30) for job in jobs)
    assert [(job.latest, job.finished) for job in jobs[1:]] == [(19, True)] * 29
    assert not jobs[0].finished
    assert list(Follower("one link", stages)) == [19]
    assert made == list(range(20))
    del jobs, job
    gc.collect()
    assert list(Follower("one link", stages)) == list(range(20))


def test_every_follower_meets_a_fault_but_a_newcomer_tries_again():
    def stages():
        yield 1
        raise InputError("Too far.")

    for follower in (followers := [Follower("faulty", stages) for _ in range(2)]):
        with pytest.raises(InputError, match="Too far"):
            list(follower)
    assert followers
    assert list(Follower("faulty", lambda: iter([2]))) == [2]


def test_visitors_with_equal_data_do_not_share_its_notes():
    values = np.random.default_rng(0).normal(size=(100, 1))
    files = (Dataset("a", ("x",), values, notes=(note,)) for note in ("My sheet", "Their sheet"))
    mine, theirs = (Problem("ar1", data=file) for file in files)
    assert mine == theirs
    assert wording_of(mine) != wording_of(theirs)


def test_pages_redraw_less_often_while_many_jobs_work():
    done = threading.Event()
    jobs = [Job(done.wait() for _ in range(1)) for _ in range(40)]
    for job in jobs:
        job.start()
    crowded = crowding()
    done.set()
    assert all(job.wait(30) for job in jobs)
    assert crowding() < 10 <= crowded
