"""The public interface. docs/library.md describes it."""

from scorefollow.api import build_follower, build_player
from scorefollow.app.player import Player
from scorefollow.errors import ScorefollowError, ScorefollowWarning
from scorefollow.events import Event, Note, Onset, Position, Prediction
from scorefollow.follow.follower import Follower
from scorefollow.score.load import load_score
from scorefollow.score.score import Score
from scorefollow.settings import Settings, load_settings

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
