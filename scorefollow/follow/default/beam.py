"""The exact search: a beam over a hidden semi-Markov model, in which each path carries its own tempo.

A path is at an onset, for some frames now, at a transposition, with a Kalman estimate of the tempo. Each frame
it stays, or moves to the next onset with the hazard of a heavy-tailed law on the note's length. Paths that enter
an onset in the same frame merge. Paths at one onset and transposition share a node, and so share its evidence.
"""

import numpy as np

from scorefollow.audio.ear.network import AGE_EDGES, HELD
from scorefollow.audio.framer import HOP_SECONDS
from scorefollow.base.compiled import Floats, Ints, Table, kernel, table
from scorefollow.follow.default.chain import Step
from scorefollow.follow.default.constants import Constants
from scorefollow.follow.default.paths import (
    HIGHEST_SHIFT,
    LOWEST_SHIFT,
    OPENING,
    SETTLED,
    TRACE_LENGTH,
    WAITING,
    Arrival,
    Counts,
    Expected,
    Node,
    Path,
    Search,
)
from scorefollow.follow.default.priors import likeliest_key

_ROOM, _SLOTS = 2048, 4096
_SCRATCH = _ROOM - 1  # the row for a path as it would be on entering an onset
_SPARE = 64  # rows kept free for planted paths
_AGE_CLASS = np.searchsorted(AGE_EDGES, np.arange(SETTLED), "right")

# A note's length
_FREE_CENTRE, _FREE_SPREAD = 0.5, 0.45  # of the log length of one that is held freely
_LEAST_HAZARD = 1e-3  # a frame, once it is overdue: the player may go on after any pause
_MOST_HAZARD = 0.9  # and may always be later still

# The tempo
_WIDEST_STRETCH = 1.6  # a fifth to five times the mark
_OUTLIER = 6.0  # variances at which a note's error counts half: lower keeps a slip out of the tempo, and lags a rubato
_MOST_SURPRISE = 4.0  # variances
_HOME_SECONDS = 8.0  # the memory of the long average
_MOST_PULL = 0.5  # how far one long note may move the tempo and its average towards each other
_TELLING_SECONDS = 0.25  # a shorter note's error says less about the tempo
_FIRST_UNSTEADINESS, _LEAST_UNSTEADINESS, _MOST_UNSTEADINESS = 0.1, 0.03, 0.3  # spreads
_JUMP_SPREAD, _ENTRY_SPREAD = 0.2, 0.15  # of the tempo of a path that jumped, and of one that the belief began

# The opening
_OPENING_SLIPS, _MOST_SLIPS = 1000, 0.05  # the first notes may have been off pitch, so the key changes more readily
_LEAST_WAITING = 1e-4
_WAITING_AGAIN = 0.02  # the weight of beginning again, once the opening has been passed
_DEAD_SURVIVAL, _DEAD_FRAMES = 0.01, 100  # a start that nothing followed
_REVIVAL = 1.2  # a frame: how fast the wait then wins again

_OUTDONE = 0.01  # of its node's heaviest path: under this, a settled path can no longer matter
_PROMPT_FRAMES = 4  # for which the ear's verdict on an attack is taken more as it comes
_PLANTED_ATTACK = 3.0  # the evidence that a planted path is taken to have had already


class Beam:
    """`keys` gives the prior chance of each opening transposition, as rows of (semitones, chance)."""

    def __init__(self, steps: Table[Step], constants: Table[Constants], first: int, keys: Floats) -> None:
        self._steps, self._keys = steps, keys
        self.paths, self.nodes = table(Path, _ROOM), table(Node, _ROOM)
        self.trace, self.counts = table(Arrival, TRACE_LENGTH), table(Counts)
        self.search = Search(self.paths, self.nodes, self.counts, constants)
        self._slots = np.zeros(_SLOTS, np.int64)
        self._shifts, self._best = self.paths["shift"], self.counts["best"]
        self.counts["paths"], self.counts["first"] = 1, first
        waiting = self.paths[0]
        waiting["weight"], waiting["onset"], waiting["trace"] = 1, WAITING, -1
        waiting["shift"] = likeliest_key(keys)
        waiting["variance"], waiting["unsteadiness"] = constants["first_spread"][0] ** 2, _FIRST_UNSTEADINESS**2

    @property
    def best_shift(self) -> int:
        return self._shifts.item(self._best.item())

    def advance(self, entries: Table[Expected]) -> None:
        """Age every path by a frame, branch it to the next onset, and list the nodes that need evidence."""
        _advance(self.search, self._slots, self._steps, self._keys, entries)

    def weigh(self) -> None:
        """Apply the nodes' evidence, drop hopeless paths, and scale the weights to sum to one."""
        _weigh(self.search, self.trace)

    def plant(self, onsets: Ints, weights: Floats, shift: int, age: int) -> None:
        """Add paths that jumped to `onsets` `age` frames ago, at the best path's tempo."""
        _plant(self.search, self.trace, onsets, weights, shift, age)

    def close_opening(self) -> None:
        """The performance has surely begun."""
        self.counts["begun"] = 1

    def expect_stretch(self, stretch: float) -> None:
        self.paths["stretch"] = self.paths["home"] = stretch

    def transpose(self, semitones: int) -> None:
        self.paths["shift"] += semitones


@kernel
def _tail(z: float) -> float:
    """P(Z > z) for Student's t with two degrees of freedom."""
    return float(0.5 - 0.5 * z / np.sqrt(2 + z * z))


@kernel
def _node(nodes: Table[Node], count: Counts, slots: Ints, onset: int, shift: int) -> int:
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
    return count.nodes - 1


@kernel
def _advance(search: Search, slots: Ints, steps: Table[Step], keys: Floats, entries: Table[Expected]) -> None:
    paths, nodes, count, constants = search.paths, search.nodes, search.counts[0], search.constants[0]
    count.frame += 1
    count.nodes = 0
    least, after = np.exp(-constants.beam) * paths[count.best].weight, paths[_SCRATCH]
    for n in range(count.paths):
        path = paths[n]
        path.age += 1
        path.node = _node(nodes, count, slots, path.onset, path.shift)
        if path.onset == WAITING:
            paths[_SCRATCH] = path
            for shift, chance in keys:
                _enter(search, slots, count.first, int(shift), path.weight * constants.start_rate * chance)
            continue
        if path.age < SETTLED:
            node, age_class = nodes[path.node], _AGE_CLASS[path.age]
            node.oldest, node.youngest = max(node.oldest, age_class), min(node.youngest, age_class)
        if path.onset == len(steps) - 1:
            continue
        step = steps[path.onset]
        frames = step.frames * np.exp(path.stretch)
        jitter = constants.jitter_seconds / HOP_SECONDS / frames
        noise = constants.least_spread**2 + path.unsteadiness + jitter * jitter + step.variance
        leaving = _leave(path, step, frames, noise, constants)
        if leaving < least:
            continue
        _update_tempo(path, after, step, frames, noise, constants)
        _enter(search, slots, path.onset + 1, path.shift, leaving)
        if 0 < step.shortcut < len(steps):
            _enter(search, slots, step.shortcut, path.shift, leaving * constants.shortcut_odds)
        readiness = _OPENING_SLIPS if path.onset < count.first + OPENING else 1
        slipping = leaving * min(constants.key_change * readiness, _MOST_SLIPS)
        if slipping > least:
            for shift in (path.shift - 1, path.shift + 1):
                _enter(search, slots, path.onset + 1, shift, slipping)
    for entry in entries:
        if entry.chance * constants.reentry > least:
            paths[_SCRATCH] = paths[count.best]
            after.stretch = after.home = entry.stretch
            after.variance = _ENTRY_SPREAD**2
            _enter(search, slots, entry.onset, entry.shift, entry.chance * constants.reentry)


@kernel
def _leave(path: Path, step: Step, frames: float, noise: float, constants: Constants) -> float:
    """Take from a path the weight whose note ends in this frame. `frames` is its expected length."""
    error = np.log((path.age + 0.5) / frames)
    free = max(constants.held_share * min(frames * HOP_SECONDS, 1.0), step.fermata)
    survival = (1 - free) * _tail(error / np.sqrt(path.variance + noise))
    survival += free * _tail((error - _FREE_CENTRE) / _FREE_SPREAD)
    survival += constants.pause_share * (1 - survival)
    path.hazard = min(max(1 - survival / path.survival, _LEAST_HAZARD if error > 0 else 0.0), _MOST_HAZARD)
    path.survival = survival
    leaving = path.weight * path.hazard
    path.weight -= leaving
    return leaving


@kernel
def _update_tempo(path: Path, after: Path, step: Step, frames: float, noise: float, constants: Constants) -> None:
    """A Kalman step that discounts outliers, so that a fermata or a slip does not become the tempo."""
    error, seconds, expected = np.log(path.age / frames), frames * HOP_SECONDS, path.variance + noise
    trust = (1 - step.fermata) / (1 + (error * error / (_OUTLIER * expected)) ** 2)
    gain = trust * path.variance / expected
    surprise = min(error * error, _MOST_SURPRISE * expected) * (1 - step.fermata)
    stretch = min(max(path.stretch + gain * error, -_WIDEST_STRETCH), _WIDEST_STRETCH)
    settling = min(path.variance / (constants.first_spread / 2) ** 2, 1.0)  # at first, home is wherever the tempo is
    after.home = path.home + max(min(seconds / _HOME_SECONDS, _MOST_PULL), settling) * (stretch - path.home)
    after.stretch = stretch + min(constants.home_rate * seconds, _MOST_PULL) * (after.home - stretch)
    opened = constants.surprise_drift * max(surprise - expected, 0.0) * min(seconds / _TELLING_SECONDS, 1.0)
    after.variance = min((1 - gain) * path.variance + constants.drift**2 * seconds + opened, constants.first_spread**2)
    observed = surprise * (path.unsteadiness + _LEAST_UNSTEADINESS**2) / expected
    after.unsteadiness = min(observed + constants.spread_memory * (path.unsteadiness - observed), _MOST_UNSTEADINESS**2)
    after.trace = path.trace


@kernel
def _enter(search: Search, slots: Ints, onset: int, shift: int, weight: float) -> None:
    """Let `weight` enter an onset with the scratch path's tempo, merging with what else enters it in this frame."""
    paths, count = search.paths, search.counts[0]
    if count.paths >= _ROOM - _SPARE or not LOWEST_SHIFT <= shift <= HIGHEST_SHIFT:
        return
    source, index = paths[_SCRATCH], _node(search.nodes, count, slots, onset, shift)
    node = search.nodes[index]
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
def _weigh(search: Search, trace: Table[Arrival]) -> None:
    paths, nodes, count, constants = search.paths, search.nodes, search.counts[0], search.constants[0]
    weights = np.empty(count.paths)
    total = heaviest = 0.0
    for n in range(count.paths):
        path = paths[n]
        node = nodes[path.node]
        evidence = node.sustain
        if path.age < SETTLED and path.onset != WAITING:
            # The ear's verdict already includes the earlier frames, so it revises the evidence and does not add to it.
            change = node.attack[_AGE_CLASS[path.age]] - path.attack
            change *= 1 - constants.attack_memory * min(path.age / _PROMPT_FRAMES, 1.0)
            path.attack += change
            evidence += change
        weights[n] = path.weight = path.weight * np.exp(evidence)
        node.heaviest, heaviest, total = (
            max(node.heaviest, path.weight),
            max(heaviest, path.weight),
            total + path.weight,
        )
    least = heaviest * np.exp(-constants.beam)
    while _count_over(weights, least) > constants.most_paths:
        least *= 1.25
    kept = count.best = 0
    for n in range(count.paths):
        path = paths[n]
        outdone = path.age >= SETTLED and path.weight < _OUTDONE * nodes[path.node].heaviest
        if path.onset != WAITING and (path.weight < min(least, heaviest) or outdone):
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
    if paths[0].onset == WAITING:
        _keep_waiting(paths, count, constants)


@kernel
def _count_over(weights: Floats, least: float) -> int:
    count = 0
    for weight in weights:
        count += weight > least
    return count


@kernel
def _keep_waiting(paths: Table[Path], count: Counts, constants: Constants) -> None:
    """What began the piece may have been a cough, so the wait stays open, and wins again if nothing follows."""
    best, waiting = paths[count.best], paths[0]
    came_to_nothing = best.survival < _DEAD_SURVIVAL + constants.pause_share and best.age > _DEAD_FRAMES
    waiting.weight = max(waiting.weight, _LEAST_WAITING) * (_REVIVAL if came_to_nothing else 1.0)
    if best.onset >= count.first + OPENING:
        waiting.weight = max(_WAITING_AGAIN, count.before_entry)
        if count.begun:
            count.paths -= 1
            paths[0] = paths[count.paths]
            count.best %= count.paths


@kernel
def _record(path: Path, count: Counts, trace: Table[Arrival]) -> None:
    entry = trace[count.traced % TRACE_LENGTH]
    entry.onset, entry.frame, entry.parent = path.onset, count.frame - path.age, path.trace
    entry.attack, entry.shift = path.attack, path.shift
    path.trace = count.traced
    count.traced += 1


@kernel
def _plant(search: Search, trace: Table[Arrival], onsets: Ints, weights: Floats, shift: int, age: int) -> None:
    paths, count = search.paths, search.counts[0]
    best = paths[count.best]
    for n in range(len(onsets)):
        paths[count.paths] = best
        new = paths[count.paths]
        new.onset, new.weight, new.shift, new.age = onsets[n], weights[n], shift, age
        new.stretch, new.variance = best.home, max(best.variance, _JUMP_SPREAD**2)
        new.survival, new.hazard, new.attack = 1.0, 0.0, max(best.attack, _PLANTED_ATTACK)
        _record(new, count, trace)
        count.paths += 1
