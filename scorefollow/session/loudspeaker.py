"""The loudspeaker as the microphone hears it: the test sound, the echo canceller's feed, and the true latency."""

from scorefollow.audio.echo.canceller import EchoCanceller
from scorefollow.audio.synth import probe
from scorefollow.follow.follower import Follower
from scorefollow.io.devices.speakers import Speakers
from scorefollow.perform.accompanist.accompanist import Accompanist

_PROBE_AT_SECONDS = 0.7  # of input: a microphone that has just been opened may still be settling
QUIET_AT_SECONDS = _PROBE_AT_SECONDS + probe.SECONDS + 0.3


class Loudspeaker:
    """`accompanist` is given the measured round trip as its latency. With None, it keeps its own."""

    def __init__(self, speakers: Speakers, follower: Follower, accompanist: Accompanist | None) -> None:
        self._speakers, self._follower, self._accompanist = speakers, follower, accompanist
        follower.echo = self._canceller = EchoCanceller(speakers.rate)
        self._probed = False

    def before_block(self, seconds: float) -> None:
        """On the follower's thread, when the input has come that far."""
        if not self._probed and seconds >= _PROBE_AT_SECONDS:
            self._probed = True
            self._speakers.probe()
        if self._canceller.rate != self._speakers.rate:  # another device has taken the place of one that vanished
            self._follower.echo = self._canceller = EchoCanceller(self._speakers.rate)
        self._canceller.play(self._speakers.take_played())
        if self._accompanist and self._canceller.round_trip is not None:
            self._accompanist.latency = self._canceller.round_trip
