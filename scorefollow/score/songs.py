"""Choosing one song of a playlist or a book of tunes."""

from scorefollow.base.errors import ScorefollowError

_LISTED = 60


class SongNeeded(ScorefollowError):
    """The file is sound, but it is not clear which of its songs is meant."""

    titles: list[str]


def choose_song(titles: list[str], wanted: str | None) -> str:
    word = (wanted or "").strip().casefold()
    found = [title for title in titles if title.casefold() == word] or [t for t in titles if word in t.casefold()]
    if len(found) != 1:
        listing = "; ".join((found or titles)[:_LISTED]) + " and more" * (len(found or titles) > _LISTED)
        cause = f"{len(found) or 'none'} of its songs match {wanted!r}" if word else f"it holds {len(found)} songs"
        error = SongNeeded(f"{cause}. Choose one with --song: {listing}")
        error.titles = titles
        raise error
    return found[0]
