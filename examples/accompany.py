"""Follow the first part, and print the MIDI messages that play the others: `python accompany.py SCORE RECORDING`."""

import sys

import soundfile

import scorefollow

score = scorefollow.load_score(sys.argv[1])
follower = scorefollow.build_follower(score, soundfile.info(sys.argv[2]).samplerate, solo="1")
player = scorefollow.build_player(follower)
try:
    for block in soundfile.blocks(sys.argv[2], 256):
        for time, message in player.process(follower.process(block)):
            print(f"{time:.3f} s: {message.hex(' ')}")
finally:
    for time, message in player.stop():
        print(f"{time:.3f} s: {message.hex(' ')}")
