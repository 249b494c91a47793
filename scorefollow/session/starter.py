"""Beginning: where, at what tempo, after what count-in, and again at the end of a loop."""

from functools import partial

from scorefollow.base.events import Position
from scorefollow.follow.prepare import opening
from scorefollow.follow.prepare.places import Span
from scorefollow.perform.accompanist.accompanist import Accompanist
from scorefollow.session.conductor import Conductor
from scorefollow.session.loop import Loop
from scorefollow.session.plan import Plan

_AT_END_QUARTERS = 0.01  # a position that waits for the next bar's first note stays just short of it
_TURN_SECONDS = 0.6  # between a loop's end and its count-in: the last note dies away, and is not taken for the first
_SLOWEST, _FASTEST = 0.1, 4.0  # multiples of the mark


class Starter:
    """Only the follower's thread may call it. Others may read `waiting_at`, `span` and `factor`, and set `faster`."""

    def __init__(self, plan: Plan, loop: Loop, conductor: Conductor, accompanist: Accompanist | None) -> None:
        self._score, self._loop, self._conductor, self._accompanist = plan.score, loop, conductor, accompanist
        self._count_in, self._taps = plan.request.accompaniment.count_in, opening.Taps()
        self.waiting_at = plan.home
        self.factor = opening.tempo_factor(plan.score, plan.settings, plan.home)  # of the mark; None if nobody said
        self.faster = plan.request.following.faster or 0.0  # percent, each time round
        self.not_before = 0.0  # the time from which the loudspeaker is free
        self.span: Span | None = None
        self._inside = False  # the music has been in the loop since it last came round
        self._set_span(plan.loop)
        if plan.loop:
            loop.wait_at(plan.home)
            self.set_factor(self.factor)

    def wait_at(self, quarter: float, *, listening: bool = True) -> None:
        """A place past the loop ends it."""
        if self.span and quarter >= self.span.end:
            self._set_span(None)
        self.waiting_at, self._loop.listening, self._inside = quarter, listening, False
        self._loop.wait_at(quarter)
        self._conductor.call(self._conductor.silence)

    def stop(self) -> None:
        now = self._loop.position
        if now and now.state != "waiting":
            self.waiting_at = self._score.bars[self._score.bar_index(now.quarter)].quarter
        self.wait_at(self.waiting_at, listening=False)

    def start(self, count_in: int | None = None, not_before: float = 0.0) -> None:
        self._loop.listening, now = True, self._loop.position
        if not self._accompanist or (now and now.state != "waiting"):
            return
        if self.factor is None and (recorded := self._recorded()):
            self._loop.follower.expect_tempo(recorded)
        usual = opening.count_in_beats(self._score, self.waiting_at) if self.span else 0
        beats = next(beats for beats in (count_in, self._count_in, usual) if beats is not None)
        begin = partial(self._accompanist.begin, self.waiting_at, beats, 1 / self._factor())
        self._conductor.call(partial(begin, not_before=max(not_before, self.not_before)))

    def tap(self, time: float) -> None:
        """The music begins a beat after the last tap."""
        score, quarter = self._score, self.waiting_at
        if beat := self._taps.tap(time, score, quarter):
            self.set_tempo(60 * opening.beat_quarters(score, quarter) / beat)
            self.start(0, time + beat)

    def set_tempo(self, tempo: float) -> None:
        self.set_factor(tempo / self._score.tempo_map.tempo(self.waiting_at))

    def set_factor(self, factor: float | None) -> None:
        if factor is not None:
            self.factor = min(max(factor, _SLOWEST), _FASTEST)
            self._loop.follower.expect_tempo(self.factor / self._rehearsed())

    def set_loop(self, span: Span | None) -> None:
        """Without a loop, the music goes on from where it is."""
        self._set_span(span)
        if span:
            self.wait_at(span.start)

    def observe(self, now: Position) -> None:
        """Add the accompaniment's place to the event, and come round at the end of the loop."""
        if self._accompanist:
            now.accompaniment = self._accompanist.timekeeper.quarter
            now.count_in = self._accompanist.beats_left(now.time) or None
        if not self.span or (now.accompaniment is None and now.state in ("waiting", "lost")):
            return
        place = now.quarter if now.accompaniment is None else now.accompaniment
        finished = now.accompaniment is None and now.state == "finished"
        if place < self.span.end - _AT_END_QUARTERS and not finished:
            self._inside = True
        elif self._inside:
            self.wait_at(self.span.start)
            self.set_factor(self._factor() * (1 + self.faster / 100) if self.faster else None)
            self._loop.deaf_until = now.time + _TURN_SECONDS * bool(self._accompanist)
            self.start(not_before=now.time + _TURN_SECONDS)

    def _factor(self) -> float:
        return self.factor or self._recorded() or self._rehearsed()

    def _recorded(self) -> float | None:
        """A recording begins at its own tempo, unless the player has rehearsed."""
        if self._loop.follower.model.profile or not self._accompanist:
            return None
        return self._accompanist.own_factor(self.waiting_at)

    def _rehearsed(self) -> float:
        return opening.rehearsed_factor(self._loop.follower.model.profile, self.waiting_at)

    def _set_span(self, span: Span | None) -> None:
        self.span, self._loop.prompt = span, span is not None
        if self._accompanist:
            self._conductor.call(partial(self._accompanist.timekeeper.end_at, span.end if span else None))
