"""The live conductor's two threads."""

import math
import threading
from contextlib import closing

from helpers import wait_for

from scorefollow.perform.performer import Agenda
from scorefollow.session.conductor import LiveConductor


class Parrot(Agenda):
    def hear(self, event):
        self.add(0, event)

    def play(self, now):
        return self.take(now)

    def stop(self):
        return self.take(math.inf)


def test_events_and_calls_keep_their_order_and_only_its_own_thread_sends():
    parrot, sent = Parrot(), []
    desks = [(parrot, lambda _, n: sent.append((n, threading.current_thread().name)))]
    with closing(LiveConductor(desks, lambda: 1.0)) as conductor:
        for n in range(3000):
            conductor.write([n]) if n % 7 else conductor.call(lambda n=n: parrot.hear(n))
            if n % 500 == 0:
                wait_for(lambda n=n: len(sent) > n, "the conductor")
    assert sent == [(n, "conductor") for n in range(3000)]


def test_a_receiver_that_blocks_does_not_hold_up_the_follower():
    sent, free = [], threading.Event()
    with closing(LiveConductor([(Parrot(), lambda _, n: (sent.append(n), free.wait()))], lambda: 1.0)) as conductor:
        conductor.write([1])
        wait_for(lambda: sent, "the first")
        conductor.write([2])
        assert sent == [1]
        free.set()
    assert sent == [1, 2]
