"""One session, given several pieces in one process."""

import threading
from contextlib import closing

import pytest
from helpers import OscListener, free_port, of, read_log, tune, wait_for

from scorefollow import ScorefollowError
from scorefollow.session.outputs import Collected
from scorefollow.session.request import Input, Outputs, Piece, Request
from scorefollow.session.session import Session


@pytest.fixture
def session():
    with closing(Session()) as session:
        yield session


def paced(files, score=None, **outputs):
    source = Input(recording=files / "take.wav", realtime=True)
    return Request(Piece(score or files / "score.mid"), source, outputs=Outputs(**outputs))


def test_a_second_run_gives_the_same_events(session, files):
    runs = Collected(), Collected()
    for events in runs:
        source = Input(recording=files / "short.wav")
        session.load(Request(Piece(files / "score.mid"), source, outputs=Outputs(listeners=[events])))
        session.start()
        session.wait()
    assert len(of(runs[0], "position")) == 600
    assert runs[0] == runs[1]


def test_another_piece_takes_over_the_ports_and_leaves_no_thread(session, files, tmp_path):
    threads, remote = set(threading.enumerate()), str(free_port())
    with OscListener() as osc:
        for n, score in enumerate([None, tune(), None]):
            run = session.load(paced(files, score, log=str(tmp_path / f"{n}"), remote=remote, osc=[osc.target]))
            session.start()
            wait_for(lambda run=run: run.loop.position, "a position")
        session.close()
    assert set(threading.enumerate()) <= threads
    assert all(read_log(tmp_path / f"{n}", "position") for n in range(3))


def test_takes_commands(session, files):
    run = session.load(paced(files))
    session.command("stop")
    session.command("goto", [5])
    session.start()
    assert wait_for(lambda: run.loop.position, "a position").measure == 5


def test_a_bad_score_leaves_the_present_piece_playing(session, files):
    run = session.load(paced(files))
    session.start()
    with pytest.raises(ScorefollowError, match="No such file"):
        session.load(paced(files, files / "absent.mid"))
    heard = run.loop.health.seconds
    wait_for(lambda: run.loop.health.seconds > heard + 0.1, "more input")
    assert session.run is run


def test_a_piece_is_started_once(session, files):
    session.load(paced(files))
    session.close()
    with pytest.raises(ScorefollowError, match="load a piece"):
        session.start()


def test_a_failure_on_the_followers_thread_reaches_the_caller(session, files):
    class Broken:
        def write(self, events):
            raise ZeroDivisionError

    session.load(paced(files, listeners=[Broken()]))
    session.start()
    with pytest.raises(ZeroDivisionError):
        session.wait()
