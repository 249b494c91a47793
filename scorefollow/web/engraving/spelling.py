"""Naming pitches. A name is a place in the row of fifths, where F is -1, C is 0 and F sharp is 6."""

from scorefollow.score.score import STEPS

LETTERS = "FCGDAEB"


def place_of(step: str, alter: int) -> int:
    return LETTERS.index(step) - 1 + 7 * alter


def step_and_alter(place: int) -> tuple[str, int]:
    """What would need three flats or sharps gets the next letter."""
    while not -15 <= place <= 19:
        place += 12 if place < 0 else -12
    return LETTERS[(place + 1) % 7], (place + 1) // 7


def octave_of(pitch: int, step: str, alter: int) -> int:
    """C flat lies in the octave above its sound."""
    return (pitch - STEPS[step] - alter) // 12 - 1


def nearest(pitch: int, middle: float) -> int:
    """Of a pitch's names. Of two that are as near, it is the flatter."""
    return 7 * pitch % 12 - 12 * int((7 * pitch % 12 - middle + 6) // 12)
