"""Follow three hours of synthesized practice with accompaniment, and print each half hour's memory and time a hop."""

import resource
import time

import scorefollow
from scorefollow.session import demo as demo
from scorefollow.session.demo import minuet

score = minuet()
samples = demo.perform(score)[0].samples
follower = scorefollow.build_follower(score, demo.RATE, solo="Melody")
player = scorefollow.build_player(follower, sync="clock")
takes = round(1800 * demo.RATE / len(samples))
for half_hour in range(1, 7):
    began, sent = time.process_time(), 0
    for _ in range(takes):
        for at in range(0, len(samples), 1024):
            sent += len(player.process(follower.process(samples[at : at + 1024])))
    micros = 1e6 * (time.process_time() - began) / (100 * takes * len(samples) / demo.RATE)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{half_hour / 2} h: {megabytes:.1f} MB, {micros:.0f} µs a hop, {sent} messages", flush=True)
