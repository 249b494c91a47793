"""The result file of the MIREX score following task."""

from collections.abc import Iterable, Iterator

from scorefollow.events import Event, Onset, Prediction
from scorefollow.model.prepare import Model


def result_lines(model: Model, events: Iterable[Event]) -> Iterator[str]:
    """A line a note: estimated onset, detection time and onset in the score in milliseconds, then the pitch.

    An onset that was extrapolated was known when it was predicted, so its delay is negative, as in the paper.
    """
    notes = dict(zip(model.timeline.onset_quarter.tolist(), model.timeline.onset_notes, strict=True))
    predictions: dict[float, Prediction] = {}
    for event in events:
        if isinstance(event, Prediction):
            predictions[event.quarter] = event
        elif isinstance(event, Onset):
            foretold = predictions.get(event.quarter)
            detected = foretold.time if foretold and foretold.onset_time == event.onset_time else event.time
            for note in notes.pop(event.quarter, ()):
                marked = float(model.score.tempo_map.seconds(note.quarter))
                yield f"{1000 * event.onset_time:.0f}\t{1000 * detected:.0f}\t{1000 * marked:.0f}\t{note.pitch}\n"
