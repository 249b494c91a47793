"""A real-time score follower. The names listed here are the public interface; docs/library.md describes them."""

from scorefollow.api import build_follower
from scorefollow.errors import ScorefollowError, ScorefollowWarning
from scorefollow.events import Event, Onset, Position, Prediction
from scorefollow.follow.follower import Follower
from scorefollow.score.load import load_score
from scorefollow.score.score import Score
from scorefollow.settings import Settings, load_settings

__all__ = [
    "Event",
    "Follower",
    "Onset",
    "Position",
    "Prediction",
    "Score",
    "ScorefollowError",
    "ScorefollowWarning",
    "Settings",
    "build_follower",
    "load_score",
    "load_settings",
]
