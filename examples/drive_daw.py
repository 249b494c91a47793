"""Print the MIDI clock that keeps a DAW with the player: `python drive_daw.py SCORE RECORDING`."""

import sys

import mido
import soundfile

import scorefollow

samples, rate = soundfile.read(sys.argv[2])
follower = scorefollow.build_follower(scorefollow.load_score(sys.argv[1]), rate)
player = scorefollow.build_player(follower, sync="clock")
for time, message in player.process(follower.process(samples)) + player.stop():
    print(f"{time:.3f} s: {mido.Message.from_bytes(message).type}")
