"""Online time warping in which each path carries its own tempo.

A path is at an onset, for some frames now, at a transposition, with a Kalman estimate of the tempo. Each frame
it stays, or moves to the next onset with the hazard of a heavy-tailed law on the note's length. Paths that enter
an onset in the same frame merge. Paths at one onset and transposition share a node, and so share its evidence.
"""

import numpy as np

from scorefollow.audio.ear.network import AGE_EDGES, HELD
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.compiled import Floats, Ints, Records, kernel

WAITING = -1  # the onset of the path that has not begun
LOWEST_SHIFT, HIGHEST_SHIFT = -40, 40  # semitones
SETTLED = 10  # frames after which an attack has been judged
TRACE_LENGTH = 2**16
_ROOM = 2048

PATH = np.dtype(
    [
        ("weight", "f8"),
        ("stretch", "f8"),  # log of (seconds played a marked second)
        ("variance", "f8"),  # of `stretch`
        ("home", "f8"),  # the long average of `stretch`
        ("unsteadiness", "f8"),  # variance of single notes about the tempo
        ("survival", "f8"),  # the chance that the note lasts as long as it has
        ("hazard", "f8"),  # the chance, in the last frame, that it ended
        ("attack", "f8"),  # the evidence for its attack so far
        ("parent_weight", "f8"),  # of the heaviest path merged into it, whose history it keeps
        ("onset", "i8"),
        ("shift", "i8"),
        ("age", "i8"),
        ("node", "i8"),
        ("trace", "i8"),  # its entry in the trace; until it is weighed, its parent's
    ]
)
NODE = np.dtype(
    [
        ("onset", "i8"),
        ("shift", "i8"),
        ("newborn", "i8"),  # the path that enters it in this frame, or -1
        ("heaviest", "f8"),
        ("oldest", "i8"),  # of the ear's age classes, the highest and lowest that a path here needs
        ("youngest", "i8"),
        ("sustain", "f8"),  # this frame's evidence for being here
        ("attack", "f8", HELD),  # the evidence that it began at each of the ear's ages
    ]
)
TRACE = np.dtype([("onset", "i4"), ("frame", "i4"), ("parent", "i8"), ("attack", "f4"), ("shift", "i4")])
COUNTS = np.dtype(
    [
        ("paths", "i8"),
        ("nodes", "i8"),
        ("traced", "i8"),
        ("frame", "i8"),
        ("best", "i8"),
        ("first", "i8"),
        ("begun", "i8"),
    ]
)

_AGE_CLASS = np.searchsorted(AGE_EDGES, np.arange(SETTLED), "right")
_SLOTS = 4096
OPENING = 4  # onsets that a cough or a false start might pass for


class Beam:
    """`keys` gives the prior chance of each opening transposition, as rows of (semitones, chance)."""

    def __init__(self, steps: Records, constants: Records, first: int, keys: Floats, stretch: float = 0.0) -> None:
        self._steps, self._constants, self._keys = steps, constants, keys
        self.paths, self.nodes = np.zeros(_ROOM, PATH), np.zeros(_ROOM, NODE)
        self.trace, self.counts = np.zeros(TRACE_LENGTH, TRACE), np.zeros(1, COUNTS)
        self._slots = np.zeros(_SLOTS, np.int64)
        self.counts["paths"], self.counts["first"] = 1, first
        waiting = self.paths[0]
        waiting["weight"], waiting["onset"], waiting["trace"] = 1, WAITING, -1
        waiting["stretch"] = waiting["home"] = stretch
        waiting["variance"], waiting["unsteadiness"] = constants["first_spread"][0] ** 2, 0.1**2

    def advance(self) -> None:
        """Age every path by a frame, branch it to the next onset, and list the nodes that need evidence."""
        _advance(self.paths, self.nodes, self.counts, self._slots, self._steps, self._keys, self._constants)

    def weigh(self) -> None:
        """Apply the nodes' evidence, drop hopeless paths, and scale the weights to sum to one."""
        _weigh(self.paths, self.nodes, self.counts, self.trace, self._constants)

    def plant(self, onsets: Ints, weights: Floats, shift: int, age: int) -> None:
        """Add paths that jumped to `onsets` `age` frames ago, at the best path's tempo."""
        _plant(self.paths, self.counts, self.trace, onsets, weights, shift, age)

    def close_opening(self) -> None:
        """The performance has surely begun."""
        self.counts["begun"] = 1

    def transpose(self, semitones: int) -> None:
        self.paths["shift"] += semitones


@kernel
def _tail(z: float) -> float:
    """P(Z > z) for Student's t with two degrees of freedom."""
    return float(0.5 - 0.5 * z / np.sqrt(2 + z * z))


@kernel
def _noise(path: Records, frames: float, constants: Records) -> float:
    """The variance of one note's log length, given the tempo."""
    jitter = constants.jitter_seconds / HOP_SECONDS / frames
    return float(constants.least_spread**2 + path.unsteadiness + jitter * jitter)


@kernel
def _node(nodes: Records, count: Records, slots: Ints, onset: int, shift: int) -> int:
    """The node for this onset and transposition, made if need be. `slots` is a hash table that is never cleared."""
    slot = (onset + 97 * shift) & (_SLOTS - 1)
    while slots[slot] >> 16 == count.frame:
        found = slots[slot] & 0xFFFF
        if nodes[found].onset == onset and nodes[found].shift == shift:
            return int(found)
        slot = (slot + 1) & (_SLOTS - 1)
    node = nodes[count.nodes]
    node.onset, node.shift, node.newborn, node.heaviest, node.oldest, node.youngest = onset, shift, -1, 0.0, -1, HELD
    slots[slot] = count.frame << 16 | count.nodes
    count.nodes += 1
    return int(count.nodes - 1)


@kernel
def _advance(
    paths: Records, nodes: Records, counts: Records, slots: Ints, steps: Records, keys: Floats, tuned: Records
) -> None:
    count, constants = counts[0], tuned[0]
    count.frame += 1
    count.nodes = 0
    least = np.exp(-constants.beam) * paths[count.best].weight
    after = paths[_ROOM - 1]  # scratch: a path as it would be on entering the next onset
    for n in range(count.paths):
        path = paths[n]
        path.age += 1
        path.node = _node(nodes, count, slots, path.onset, path.shift)
        if path.onset == WAITING:
            paths[_ROOM - 1] = path
            for shift, chance in keys:
                _enter(
                    paths,
                    nodes,
                    count,
                    slots,
                    after,
                    count.first,
                    int(shift),
                    path.weight * constants.start_rate * chance,
                )
            continue
        if path.age < SETTLED:
            node, age_class = nodes[path.node], _AGE_CLASS[path.age]
            node.oldest, node.youngest = max(node.oldest, age_class), min(node.youngest, age_class)
        if path.onset == len(steps) - 1:
            continue
        step = steps[path.onset]
        frames = step.frames * np.exp(path.stretch)
        error = np.log((path.age + 0.5) / frames)
        noise = _noise(path, frames, constants) + step.variance
        free = max(constants.held_share * min(frames * HOP_SECONDS, 1.0), step.fermata)
        survival = (1 - free) * _tail(error / np.sqrt(path.variance + noise)) + free * _tail((error - 0.5) / 0.45)
        survival += constants.pause_share * (1 - survival)
        path.hazard = min(max(1 - survival / path.survival, 1e-3 if error > 0 else 0.0), 0.9)
        path.survival = survival
        leaving = path.weight * path.hazard
        path.weight -= leaving
        if leaving < least:
            continue
        _update_tempo(path, after, np.log(path.age / frames), noise, frames * HOP_SECONDS, step.fermata, constants)
        _enter(paths, nodes, count, slots, after, path.onset + 1, path.shift, leaving)
        if 0 < step.shortcut < len(steps):
            _enter(paths, nodes, count, slots, after, step.shortcut, path.shift, leaving * constants.shortcut_odds)
        slipping = leaving * min(constants.key_change * (1000 if path.onset < count.first + OPENING else 1), 0.05)
        if slipping > least:
            for shift in (path.shift - 1, path.shift + 1):
                _enter(paths, nodes, count, slots, after, path.onset + 1, shift, slipping)


@kernel
def _update_tempo(
    path: Records, after: Records, error: float, noise: float, seconds: float, fermata: float, constants: Records
) -> None:
    """A Kalman step that discounts outliers, so that a fermata or a slip does not become the tempo."""
    expected = path.variance + noise
    trust = (1 - fermata) / (1 + (error * error / (6 * expected)) ** 2)
    gain = trust * path.variance / expected
    surprise = min(error * error, 4 * expected) * (1 - fermata)
    stretch = min(max(path.stretch + gain * error, -1.6), 1.6)
    settling = min(path.variance / constants.first_spread**2 * 4, 1.0)  # at first, home is wherever the tempo is
    after.home = path.home + max(min(seconds / 8, 0.5), settling) * (stretch - path.home)
    after.stretch = stretch + min(constants.home_rate * seconds, 0.5) * (after.home - stretch)
    opened = constants.surprise_drift * max(surprise - expected, 0.0) * min(4 * seconds, 1.0)
    after.variance = min((1 - gain) * path.variance + constants.drift**2 * seconds + opened, constants.first_spread**2)
    observed = surprise * (path.unsteadiness + 0.03**2) / expected
    after.unsteadiness = min(
        constants.spread_memory * path.unsteadiness + (1 - constants.spread_memory) * observed, 0.09
    )
    after.trace = path.trace


@kernel
def _enter(
    paths: Records, nodes: Records, count: Records, slots: Ints, source: Records, onset: int, shift: int, weight: float
) -> None:
    """Let `weight` enter an onset with `source`'s tempo, merging with what else enters it in this frame."""
    if count.paths >= _ROOM - 64 or not LOWEST_SHIFT <= shift <= HIGHEST_SHIFT:
        return
    index = _node(nodes, count, slots, onset, shift)
    node = nodes[index]
    if node.newborn < 0:
        node.newborn, node.youngest, node.oldest = count.paths, 0, max(node.oldest, 0)
        paths[count.paths] = source
        new = paths[count.paths]
        new.onset, new.shift, new.node, new.age = onset, shift, index, 0
        new.weight = new.parent_weight = weight
        new.survival, new.hazard, new.attack = 1.0, 0.0, 0.0
        count.paths += 1
        return
    new = paths[node.newborn]
    new.weight += weight
    share, apart = weight / new.weight, source.stretch - new.stretch
    new.variance += share * (source.variance - new.variance + (1 - share) * apart * apart)
    new.stretch += share * apart
    new.home += share * (source.home - new.home)
    new.unsteadiness += share * (source.unsteadiness - new.unsteadiness)
    if weight > new.parent_weight:
        new.parent_weight, new.trace = weight, source.trace


@kernel
def _weigh(paths: Records, nodes: Records, counts: Records, trace: Records, tuned: Records) -> None:
    count, constants = counts[0], tuned[0]
    weights = np.empty(count.paths)
    for n in range(count.paths):
        path = paths[n]
        node = nodes[path.node]
        evidence = node.sustain
        if path.age < SETTLED and path.onset != WAITING:
            # The ear's verdict already includes the earlier frames, so it revises the evidence and does not add to it.
            change = node.attack[_AGE_CLASS[path.age]] - path.attack
            change *= 1 - constants.attack_memory * min(path.age / 4, 1.0)
            path.attack += change
            evidence += change
        weights[n] = path.weight = path.weight * np.exp(evidence)
        node.heaviest = max(node.heaviest, path.weight)
    total, least = weights.sum(), weights.max() * np.exp(-constants.beam)
    if (weights > least).sum() > constants.most_paths:
        least = np.partition(weights, len(weights) - int(constants.most_paths))[-int(constants.most_paths)]
    kept = count.best = 0
    for n in range(count.paths):
        path = paths[n]
        outdone = path.age >= SETTLED and path.weight < 0.01 * nodes[path.node].heaviest
        if path.onset != WAITING and (path.weight < least or outdone):
            continue
        path.weight /= total
        if path.age == 0:
            _record(path, count, trace)
        if path.age < SETTLED and path.onset != WAITING:
            trace[path.trace % TRACE_LENGTH].attack = path.attack
        paths[kept] = path
        if path.weight > paths[count.best].weight:
            count.best = kept
        kept += 1
    count.paths = kept
    best, waiting = paths[count.best], paths[0]
    if waiting.onset == WAITING:
        # Whatever began the piece may have been a cough, so the wait stays open for the first few onsets,
        # and wins again if nothing follows.
        waiting.weight = max(waiting.weight, 1e-4) * (
            1.2 if best.survival < 0.01 + constants.pause_share and best.age > 100 else 1.0
        )
        if best.onset >= count.first + OPENING:
            waiting.weight = 0.02  # from here on it can only begin again
        if count.begun and best.onset >= count.first + OPENING:
            count.paths -= 1
            paths[0] = paths[count.paths]
            count.best %= count.paths


@kernel
def _record(path: Records, count: Records, trace: Records) -> None:
    entry = trace[count.traced % TRACE_LENGTH]
    entry.onset, entry.frame, entry.parent = path.onset, count.frame - path.age, path.trace
    entry.attack, entry.shift = path.attack, path.shift
    path.trace = count.traced
    count.traced += 1


@kernel
def _plant(
    paths: Records, counts: Records, trace: Records, onsets: Ints, weights: Floats, shift: int, age: int
) -> None:
    count = counts[0]
    best = paths[count.best]
    for onset, weight in zip(onsets, weights):  # noqa: B905
        paths[count.paths] = best
        new = paths[count.paths]
        new.onset, new.weight, new.shift, new.age = onset, weight, shift, age
        new.stretch, new.variance = best.home, max(best.variance, 0.2**2)
        new.survival, new.hazard, new.attack = 1.0, 0.0, max(best.attack, 3.0)
        _record(new, count, trace)
        count.paths += 1
