"""The one exception and the one warning that users are meant to see."""


class ScorefollowError(Exception):
    """Bad input or a missing device. The message names the cause and the cure."""


class ScorefollowWarning(UserWarning):
    """Something doubtful that did not stop the work."""
