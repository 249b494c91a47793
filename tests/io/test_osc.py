from contextlib import closing

from helpers import OscListener

from scorefollow.io.osc import OscOut


def test_messages_that_share_a_head_arrive_as_they_were_sent():
    rows = [[1, 0.5], [-2, 1.5], [2**40, 2.5], [3, 3.5], [0.5, 1], [True, 0.5], [False, 0.5], ["a"], ["long"], [], []]
    with OscListener() as listener, closing(OscOut([listener.target])) as osc:
        for row in rows:
            osc.send("/a", row)
    assert repr(listener.at("/a")) == repr(rows)
