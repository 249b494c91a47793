"""Non-negative least squares over a few notes, and with it the note-pair distortion (2019 paper, eq. 4 to 6)."""

import numpy as np

from scorefollow.base.compiled import Floats, Ints, kernel


@kernel
def solve(gram: Floats, projections: Floats, notes: Ints, amplitudes: Floats, sweeps: int) -> float:
    """Improve `amplitudes` by coordinate descent, and return the squared residue. Spectra have norm one (eq. 5)."""
    for _ in range(sweeps):
        for i in range(len(notes)):
            row, explained = gram[notes[i]], 0.0
            for j in range(len(notes)):
                explained += row[notes[j]] * amplitudes[j]
            amplitudes[i] = max(amplitudes[i] + projections[notes[i]] - explained, 0.0)
    residue = 1.0
    for i in range(len(notes)):
        row, explained = gram[notes[i]], 0.0
        for j in range(len(notes)):
            explained += row[notes[j]] * amplitudes[j]
        residue += amplitudes[i] * (explained - 2 * projections[notes[i]])
    return max(residue, 0.0)


@kernel
def pair_distortions(
    gram: Floats, projections: Floats, starts: Ints, notes: Ints, alphas: Floats, amplitudes: Floats, out: Floats
) -> None:
    """Pair n has `notes[starts[n]:starts[n + 1]]`. Its amplitudes start from the last frame's, so few sweeps do."""
    for n in range(len(out)):
        first, last = starts[n], starts[n + 1]
        residue = solve(gram, projections, notes[first:last], amplitudes[first:last], 3)
        distance = 0.0
        for i in range(first, last):
            distance += (amplitudes[i] - alphas[i]) ** 2
        out[n] = np.sqrt(distance) + residue
