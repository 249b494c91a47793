"""A recording that is dropped on the practice room's page."""

from contextlib import closing

import soundfile
from duets import CLARINET, solo
from helpers import play, tune, wait_for, write_midi

from scorefollow.session.demo import RATE
from scorefollow.web.room.library import Entry
from scorefollow.web.room.room import Room
from scorefollow.web.room.routes import Routes
from scorefollow.web.server import Server
from scorefollow.web.stand import Stand


def test_a_wrong_one_is_told_and_the_right_one_plays(rig, reader, tmp_path):
    def drop(name, score):
        soundfile.write(tmp_path / name, play(score, parts=[1], program=CLARINET).samples, RATE)
        reader.drop(name, (tmp_path / name).read_bytes())

    score, server = tune(quarters=16), Server(port=0, secret=True)
    with (
        closing(Room(tmp_path, tmp_path / "data")) as room,
        closing(Stand(room.session, server, Routes(room, server).table(), room.news)),
    ):
        room.open(Entry(str(write_midi(tmp_path / "duo.mid", score))))
        reader.visit(server.address)
        reader.choose("[name=part]", "part 1")
        reader.sees("#drop-backing")
        drop("other.flac", tune(seed=5, quarters=16))
        reader.sees("body", "other.flac does not fit the accompaniment in bar")
        wait_for(lambda: room.settled, "the synthesizer")
        assert not room.opened.choices.backing
        drop("bass.flac", score)
        wait_for(lambda: reader.find("[name=backing]").get_attribute("value") == "bass.flac", "the recording")
        assert room.opened.run.plan.request.accompaniment.backing.name == "bass.flac"
        assert room.backings.names() == ["bass.flac"]
        rig.play(solo(score).samples, RATE)
        rig.listen()
        rig.wait_until(3.5)
        rig.loudest = 0.0  # that may have been the test sound
        wait_for(lambda: rig.loudest > 0.03, "the recording to sound")
