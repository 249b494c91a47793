import warnings

import pytest

from scorefollow import ScorefollowWarning, load_score


@pytest.fixture
def read(tmp_path):
    """Loads text or bytes as a score, which must raise exactly the doubts that are named."""

    def read(data, *doubts, **others):
        (tmp_path / "score").write_bytes(data.encode() if isinstance(data, str) else data)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            score = load_score(tmp_path / "score", **others)
        assert [str(w.message) for w in caught if w.category is ScorefollowWarning] == list(score.doubts)
        assert len(score.doubts) == len(doubts), score.doubts
        assert all(said in doubt for said, doubt in zip(doubts, score.doubts, strict=True)), score.doubts
        return score

    return read
