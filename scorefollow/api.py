"""The library's entry points that span several stages."""

from scorefollow.follow.follower import Follower
from scorefollow.model.prepare import prepare
from scorefollow.score.score import Score
from scorefollow.settings import Settings, load_settings


def build_follower(
    score: Score, rate: int, *, settings: Settings | str = "default", start: int | None = None
) -> Follower:
    """Prepare `score`, or take it from the cache, and return a follower for audio at `rate` samples a second.

    `settings` is a preset's name, a TOML file or the result of `load_settings`. `start` is a printed bar number.
    """
    chosen = settings if isinstance(settings, Settings) else load_settings(settings)
    return Follower(prepare(score, chosen), chosen, int(rate), start)
