"""An accompanist beside a synthesized soloist."""

from dataclasses import replace

import numpy as np
from helpers import play, tune

from scorefollow import build_follower, build_player, load_settings
from scorefollow.audio.synth.wavetable import WavetableSynth
from scorefollow.session.demo import RATE

CLARINET, STEP = 71, RATE // 100


def solo(score, **others):
    return play(score, parts=[0], program=CLARINET, **others)


def duet(score, samples, bleed=0.0, **changes):
    """The accompaniment's notes and messages, with that share of its sound fed back 20 ms later."""
    follower = build_follower(score, RATE, solo="1", settings=load_settings(**changes))
    player, synth, air = build_player(follower), WavetableSynth(RATE), [np.zeros(STEP)] * 2
    notes, messages = [], []
    for at in range(0, len(samples) - STEP, STEP):
        for time, message in player.process(follower.process(samples[at : at + STEP] + bleed * air.pop(0))):
            synth.send(message)
            messages.append((time, message))
        notes += player.notes
        air.append(synth.render(STEP) if bleed else np.zeros(STEP))
    return notes, messages


def errors(notes, performance):
    return np.array([n.time - np.interp(n.quarter, performance.quarters, performance.times) for n in notes])


def with_rests():
    """The soloist rests for an introduction of two bars, an interlude of three and a postlude of one."""
    notes = [n for n in tune().notes if n.part == 1 or 8 <= n.quarter < 28 or 40 <= n.quarter < 60]
    return replace(tune(), notes=tuple(notes))
