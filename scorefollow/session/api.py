"""The library's entry points that span several stages."""

from collections.abc import Iterable

from scorefollow.base.settings import Settings, load_settings
from scorefollow.follow.follower import Follower
from scorefollow.follow.prepare.model import prepare
from scorefollow.perform.accompanist.accompanist import Accompanist
from scorefollow.perform.daw.sync import make_sync
from scorefollow.perform.performer import Performer
from scorefollow.score.parts import accompanying, choose_parts, separate_hands
from scorefollow.score.score import Score
from scorefollow.score.selection import preset_for
from scorefollow.session.player import Player

Parts = str | Iterable[str | int] | None


def build_follower(
    score: Score, rate: int, *, settings: Settings | str | None = None, start: int | None = None, solo: Parts = None
) -> Follower:
    """Prepare `score`, or take it from the cache, and return a follower for audio at `rate` samples a second.

    `settings` is a preset's name, a TOML file or the result of `load_settings`; without it the score decides.
    `start` is a printed bar number. `solo` names the parts that the player plays, by name or by number from 1.
    """
    chosen = settings if isinstance(settings, Settings) else load_settings(settings or preset_for(score))
    score = separate_hands(score, solo := _listed(solo))
    return Follower(prepare(score, chosen, solo=choose_parts(score, solo)), chosen, int(rate), start)


def build_player(follower: Follower, *, mute: Parts = None, sync: str | None = None) -> Player:
    """A player of the parts that `follower` does not follow. `sync` adds `"clock"` or `"mtc"`."""
    model, settings = follower.model, follower.settings
    latency = settings.latency or 0.0
    performers: list[Performer] = [make_sync(sync, model.score.tempo_map, latency)] if sync else []
    if parts := accompanying(model.score, model.solo, choose_parts(model.score, mute)):
        performers.append(Accompanist(model.score, model.timeline, parts, settings, latency, follower.soloist))
    return Player(performers, follower.own_sound)


def _listed(parts: Parts) -> Parts:
    """An iterator could be read only once."""
    return parts if parts is None or isinstance(parts, str) else list(parts)
