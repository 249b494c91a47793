"""Playing the other parts with the soloist: the material says what, the timekeeper when, and the voice how."""

import math
from collections.abc import Callable

from scorefollow.base import midi
from scorefollow.base.errors import Cause, Notice
from scorefollow.base.events import Event, Position
from scorefollow.base.settings import Mix, Settings
from scorefollow.follow.soloist import Soloist
from scorefollow.perform.accompanist.listening import Key, Loudness
from scorefollow.perform.accompanist.material import Material
from scorefollow.perform.accompanist.pulse import Pulse
from scorefollow.perform.accompanist.timekeeper import Timekeeper
from scorefollow.perform.accompanist.voice import MidiVoice, Moment, Voice
from scorefollow.perform.performer import Agenda, Message

_WARNING_SECONDS = 0.05  # between being asked to begin and the first sound


class Accompanist:
    """Messages are sent `latency` seconds early. Any thread may read `notice` and the properties."""

    def __init__(
        self,
        material: Material,
        settings: Settings,
        latency: float,
        soloist: Soloist | None = None,
        voice: Callable[[Material, Moment], Voice] = MidiVoice,
    ) -> None:
        self.material, self._soloist = material, soloist or Soloist()
        self._soloist.wanted = True
        pulse = Pulse(settings.tightness, material.manner, material.correction())
        self._timekeeper = Timekeeper(material.entries, material.axis, pulse, material.manner, self._seek, self._rest)
        self._moment = Moment(self._timekeeper, Key(settings), Loudness(settings.dynamics), settings.mix, latency)
        self._voice, self._agenda = voice(material, self._moment), Agenda()
        self._count_in: tuple[float, ...] = ()  # when each of its beats ends
        self._last_quarter = material.score.length
        self.notice: Notice | None = None

    @property
    def busy(self) -> bool:
        """Whether it has more to play."""
        return self._timekeeper.playing and self._voice.busy

    @property
    def quarter(self) -> float | None:
        """Where it is, while it plays."""
        quarter = self._timekeeper.quarter
        if quarter is None or quarter < self._last_quarter:
            return quarter
        return self._last_quarter if self.busy else None

    @property
    def alone(self) -> bool:
        """Whether it is in an introduction, an interlude or a postlude."""
        return self.busy and self._timekeeper.is_alone(self._moment.time)

    def beats_left(self, time: float) -> int:
        """Of a count-in. Any thread may ask."""
        return sum(time < end for end in self._count_in)

    def begin(self, quarter: float, count_in: int = 0, stretch: float = 1.0, *, not_before: float = 0.0) -> None:
        """Play from `quarter` until the soloist's entry, after that many clicks."""
        if self.quarter is not None:
            return
        score, latency = self.material.score, self._moment.latency
        beat = 4 / score.bars[score.bar_index(quarter)].denominator * 60 / score.tempo_map.tempo(quarter) * stretch
        start = max(self._moment.time + latency + _WARNING_SECONDS, not_before)
        self._timekeeper.begin(start + count_in * beat, quarter, stretch * (self.material.own_factor(quarter) or 1.0))
        clicks = [start + n * beat for n in range(count_in)]
        self._count_in = (*clicks[1:], start + count_in * beat) if clicks else ()
        for time in clicks:
            self._agenda.add(time - latency, *self._voice.click)

    def end_at(self, quarter: float | None) -> None:
        """Of a loop. It goes on counting a little past that, so that the loop is seen to come round."""
        self._timekeeper.end_at(quarter)
        self._last_quarter = max(self.material.score.length, 0.0 if quarter is None else quarter + 1)

    def set_mix(self, mix: Mix) -> None:
        moment = self._moment
        moment.mix, moment.loudness.share, self._timekeeper.pulse.tightness = mix, mix.dynamics, mix.tightness

    def set_latency(self, seconds: float) -> None:
        self._moment.latency = seconds

    def hear(self, event: Event) -> None:
        self._moment.time, before = event.time, self._timekeeper.last_entry
        self._timekeeper.hear(event)
        if isinstance(event, Position):
            self._listen(event.time)
            if self._timekeeper.last_entry is not before:
                self._moment.loudness.new_note()
                self._timekeeper.schedule.breathing = False
        self._voice.heard()

    def due(self) -> float:
        return min(self._agenda.due(), self._voice.due())

    def play(self, now: float) -> list[Message]:
        return [*self._agenda.take(now), *self._voice.play(now)]

    def stop(self) -> list[Message]:
        self._timekeeper.stop()
        return [*self._end_count_in(), *self._voice.stop()]

    def _seek(self, seconds: float) -> None:
        self._agenda.add(self._moment.time, *self._end_count_in(), *self._voice.seek(seconds))

    def _rest(self) -> None:
        self._agenda.add(self._moment.time, *self._end_count_in(), *self._voice.rest())

    def _end_count_in(self) -> list[Message]:
        """Returns what else was waiting to be sent."""
        self._count_in = ()
        return [m for m in self._agenda.take(math.inf) if isinstance(m, bytes) and not midi.is_note_on(m)]

    def _listen(self, time: float) -> None:
        timekeeper, soloist, loudness = self._timekeeper, self._soloist, self._moment.loudness
        schedule, last = timekeeper.schedule, timekeeper.last_entry
        sounding = last is not None and timekeeper.pulse.seconds_at(time) < last.seconds + last.length
        loudness.hear(soloist.power(time), self.material.velocities[schedule.coming - 1] if sounding else None)
        schedule.breathing |= loudness.has_fallen(self.material.manner.breath_fall)
        if not soloist.is_masked(time):
            timekeeper.attack(time, loudness.rise)
        while pitch := soloist.take_pitch(time):
            if (transpose := self._moment.key.hear(pitch)) is not None:
                self.notice = Notice("The accompaniment moves to your key.", Cause.KEY_FOUND, (transpose,))
