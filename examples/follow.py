"""Print each note as it is heard: `python follow.py SCORE RECORDING`."""

import sys

import soundfile

import scorefollow

score = scorefollow.load_score(sys.argv[1])
follower = scorefollow.build_follower(score, soundfile.info(sys.argv[2]).samplerate)
for block in soundfile.blocks(sys.argv[2], 512):
    for event in follower.process(block):
        if isinstance(event, scorefollow.Onset):
            measure, beat = score.locate(event.quarter)
            print(f"{event.onset_time:.2f} s: bar {measure}, beat {beat:g}")
