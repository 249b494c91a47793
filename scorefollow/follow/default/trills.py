"""Finding the trills that a score writes out. Players fit any number of notes into them, so they cannot be counted."""

from collections import defaultdict

from scorefollow.follow.model.states import Timeline

_LONGEST_SECONDS = 0.17  # from one note to the next at its pitch
_FEWEST = 3  # of each of the two pitches


def plain_pitches(timeline: Timeline) -> list[tuple[int, ...]]:
    """For each onset, those of its pitches that do not go on with a trill."""
    seconds = timeline.onset_seconds.tolist()
    runs: dict[int, list[list[int]]] = defaultdict(list)
    for onset, pitches in enumerate(timeline.onset_pitches):
        for pitch in pitches:
            if runs[pitch] and seconds[onset] - seconds[runs[pitch][-1][-1]] < _LONGEST_SECONDS:
                runs[pitch][-1].append(onset)
            else:
                runs[pitch].append([onset])
    rapid = {(pitch, onset) for pitch in runs for run in runs[pitch] if len(run) >= _FEWEST for onset in run}

    def trilled(pitch: int, onset: int) -> bool:
        return (pitch, onset) in rapid and any(
            (pitch + step, onset - back) in rapid for step in (-2, -1, 1, 2) for back in (1, 2)
        )

    return [tuple(p for p in pitches if not trilled(p, n)) for n, pitches in enumerate(timeline.onset_pitches)]
