"""The public interface. docs/library.md describes it."""

from scorefollow.base.errors import ScorefollowError, ScorefollowWarning
from scorefollow.base.events import Event, Note, Onset, Position, Prediction
from scorefollow.base.settings import Settings, load_settings
from scorefollow.follow.follower import Follower
from scorefollow.score.load import load_score
from scorefollow.score.score import Score
from scorefollow.session.api import build_follower, build_player
from scorefollow.session.player import Player

__all__ = [
    "Event",
    "Follower",
    "Note",
    "Onset",
    "Player",
    "Position",
    "Prediction",
    "Score",
    "ScorefollowError",
    "ScorefollowWarning",
    "Settings",
    "build_follower",
    "build_player",
    "load_score",
    "load_settings",
]
