"""The numbers that make the accompanist's manner of keeping time. Seconds are the clock's, unless called marked."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Manner:
    tempo_rate: float = 4.0  # a second, at full tightness: faster takes up the follower's tempo sooner
    correction: float = 0.1  # the share of an onset's surprise that goes into the tempo: more follows, less steadies
    rubato_seconds: float = 2.0  # marked: how long a passing tempo is trusted before the prevailing one returns
    prevailing_seconds: float = 20.0  # longer forgets a ritardando better, and takes up a new tempo later
    pull: float = 1.0  # how far the follower's prediction outweighs the pulse
    linger: float = 0.02  # of a long solo note: the notes under it set out this much late, as a pianist's do
    linger_seconds: float = 0.15  # marked: how soon after the solo note they have fallen that far behind
    patience: float = 0.2  # of the soloist's note: longer meets more late notes, and makes more chords late
    still_seconds: float = 0.3  # if nobody moves for this long, the note may be held, and the next is waited for
    overshoot_seconds: float = 0.15  # how far it plays past a note of the soloist's that has not come
    hurry: float = 0.7  # the shortest share of its length that an interval gets in catching up: less is a burst
    haste: float = 0.45  # the same when far behind, and before a note that the soloist has played already
    plain_attack: float = 16.0  # the rise in power by which a repeated note is heard, which vibrato must not reach
    soft_attack: float = 1.7  # and the rise that is enough at about the time when the note is due
    soonest: float = 0.5  # of its interval: a plain attack before this belongs to the note before
    about_due: float = 0.8  # and so does a soft one before this
    long_still_seconds: float = 0.6  # after this long it waits even though the tempo is sagging
    breath_fall: float = 0.08  # of a note's power: below it the soloist has let go, and may be breathing
