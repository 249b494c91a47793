"""The default follower's constants that were tuned, or that differ between players. The rest stand beside their use.

Evidence and costs are in nats. Spreads are of the logarithm of a duration. An update of the slow belief is 50 ms.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    # Evidence
    attack_weight: float = 1.25  # trust in the ear's verdict on one note's attack, against trust in the rhythm
    chord_exponent: float = 0.5  # a chord of n notes counts as n to this power, since its notes err together
    doubt: float = 1.0  # how much likelier than in training a faint attack must be to count
    dry_doubt: float = 1.8  # at most this many times more where attacks are sharp
    restrike: float = 5.0  # and more so at a pitch that already sounds, where the ear expects attacks
    crowding: float = 0.0  # and at one that has lately been attacked often, perhaps by other players
    missed_note: float = 0.03  # the odds left to a note that is not heard: higher walks on through silence
    wrong_note: float = 0.06  # the share of notes played at some other pitch
    off_pitch: float = 0.03  # the share played a semitone out
    off_octave: float = 0.0  # and an octave out
    attack_memory: float = 0.6  # how much of the verdict on an attack stands each frame: lower is prompter, noisier
    basis_weight: float = 1.25  # a frame: the bases' similarity, kept small because frames overlap
    held_weight: float = 0.35  # a frame: the ear's verdict that the state's notes still sound
    surprise_weight: float = 0.0  # a frame: that verdict against the usual one, which discounts the others' notes

    # Rhythm
    jitter_seconds: float = 0.02  # timing noise that does not grow with a note's length
    first_spread: float = 0.45  # of the opening tempo about the mark
    drift: float = 0.05  # of the tempo over one second
    least_spread: float = 0.04  # of one note's length for the steadiest player
    spread_memory: float = 0.85  # an onset: how long a player's unsteadiness is remembered
    surprise_drift: float = 0.1  # how much a mistimed note opens the tempo to change
    home_rate: float = 0.25  # a second: how fast the tempo returns to its long average after a rubato
    pause_share: float = 0.004  # of notes after which the player stops for any time
    held_share: float = 0.15  # of notes one second long, held or broken off freely; shorter notes less

    # Pitch
    key_change: float = 1e-5  # an onset: the chance that the player slips a semitone
    start_rate: float = 1e-3  # a frame: the chance of the first note. Lower sits out more talk, and starts later
    waiting_margin: float = 0.25  # a frame of pitched sound: what the first notes must earn to count as a start

    # The slow belief
    harmony_weight: float = 0.17  # an update: that a place's pitches sound more than in the last seconds
    fresh_weight: float = 0.25  # and more than just now, which tells when they began
    strike_weight: float = 0.5  # and that they are attacked
    saturation: float = 0.22  # higher lets one update's harmony say less, so that a wrong chord is survived
    place_blur: float = 0.01  # an update: the chance of slipping a place, for unsteady notes
    tempo_drift: float = 0.008  # and of moving to the next tempo: higher follows rubato, lower rides out trouble
    tempo_swerve: float = 0.002  # and of taking any tempo
    tempo_pull: float = 0.25  # an update: the cost of a tempo, by the square of its distance from the usual one
    most_pull: float = 0.04  # and its most, since a section's mark may be far out
    stop_rate: float = 0.002  # an update: the chance that the player stops
    resume_rate: float = 0.1  # and goes on
    fumble_odds: float = 0.8  # an update: the odds left to a place while other notes are played. Higher rides on longer
    busy_cost: float = 1.5  # an update: what an attack says against having stopped
    waiting_gain: float = 0.03  # an update of pitched sound: what the first notes must earn to count as a start
    intro_gain: float = 0.0  # and what it says for being in the rests before them
    least_waiting: float = 0.0  # the belief left to the entry being still to come: an introduction may fit by chance
    convincing_gain: float = 0.07  # until the music has once fitted by this many nats an update

    # Between the belief and the beam
    guide_weight: float = 0.05  # an update: how fast a path dies that the belief rules out
    enough_support: float = 0.05  # the belief from which it does not fade at all: higher lets one of two twins win
    guide_reach: float = 8  # places by which the two may differ at no cost
    reentry: float = 0.001  # a frame: the weight of a new path where the belief expects an onset
    suggestion: float = 1e-06  # an update: the weight that the belief gives to the beam's paths in mid-phrase
    opening_suggestion: float = 0.0005  # at the opening: higher finds a start in the middle sooner, and leaps more
    stop_suggestion: float = 0.05  # after a stop
    dissent_rate: float = 7.0  # a second for which the beam holds out: how fast that weight grows
    agreed: float = 0.55  # the belief that a far place needs before it is shown
    agreed_when_lost: float = 0.9  # and while the attacks fit nowhere
    company: float = 0.0  # 1 while others play who are not in the score: then only the belief can tell the entry

    # Reporting
    sure_short: float = 0.5  # the probability at which a short note counts as over
    sure_long: float = 0.7  # and a long one, which may be a fermata
    lead_frames: float = 1.25  # how far ahead that probability is read, against the ear's delay
    confirm_frames: float = 7  # an attack's age when its time is reported: later is more exact
    fit_rate: float = 0.15  # an attack: how fast the confidence follows the fit of the attacks to the score
    lost_fit: float = 0.3  # the fit under which the follower is lost
    jump_doubt: float = 0.7  # what a jump in mid-phrase leaves of the fit

    # Jumps
    match_weight: float = 4.0  # an attack that fits a chord perfectly, in the search of the whole score
    jump_cost: float = 14.5  # in mid-phrase
    pause_jump_cost: float = 3.5  # after a pause
    sounding_break: float = 0.4  # how much of a pause a hesitation is, if the notes ring on
    opening_freedom: float = 0.7  # how much of a pause the opening is, since its first sounds may have been noise
    shortcut_odds: float = 0.6  # of leaving a repeat out
    key_cost: float = 2.0  # of a jump into another key
    distance_cost: float = 0.7  # for each e-fold of distance: prefers the nearest of identical passages
    direction_cost: float = 1.3  # a player who stops mostly goes back, and one who plays on mostly skips ahead

    # Search
    beam: float = 13.0  # paths this far behind the best are dropped
    most_paths: float = 160  # bounds a frame's cost


DEFAULTS = Constants()
# Keys leave no doubt, so each counts for less: else one chord could pay for several onsets.
KEYBOARD = {
    "restrike": 0.0,
    "attack_weight": 0.7,
    "doubt": 2.0,
    "chord_exponent": 0.7,
    "missed_note": 0.08,
    "dry_doubt": 1.0,
}
# In a single line no note hides behind another, and a held one is more often a fermata than a missed repetition.
SINGLE_LINE = {"restrike": 8.0, "missed_note": 0.02, "held_share": 0.25}
# One of several parts may be played an octave from the rest, as by a cellist who reads a violin's.
SEVERAL_PARTS = {"off_octave": 0.02, "doubt": 1.15, "dry_doubt": 1.0, "attack_weight": 1.2}
# Singers slide between notes, miss them, and drift. A sung pitch says less, so the rhythm counts for more.
SINGING = {
    "off_pitch": 0.25,
    "key_change": 0.015,
    "wrong_note": 0.1,
    "doubt": 1.4,
    "restrike": 11.0,
    "basis_weight": 2.0,
    "held_weight": 0.2,
    "jitter_seconds": 0.04,
    "first_spread": 0.25,
    "held_share": 0.1,
    "waiting_margin": 0.12,
    "match_weight": 2.8,
    "dry_doubt": 1.0,
    "agreed_when_lost": 0.55,
}
# Among others, any note may be theirs and the tempo is steadier. So the belief leads, and the beam times the notes.
COMPANY = {
    "company": 1.0,
    "basis_weight": 0.0,
    "held_weight": 0.1,
    "surprise_weight": 0.06,
    "crowding": 12.0,
    "missed_note": 0.1,
    "wrong_note": 0.0,
    "restrike": 2.0,
    "attack_weight": 1.1,
    "held_share": 0.1,
    "key_change": 0.0,
    "waiting_margin": 0.0,
    "jump_cost": 25.0,
    "tempo_drift": 0.004,
    "tempo_swerve": 0.0008,
    "tempo_pull": 0.4,
    "busy_cost": 0.6,
    "waiting_gain": 0.014,
    "intro_gain": 0.1,
    "guide_reach": 3.0,
    "guide_weight": 0.2,
    "reentry": 0.02,
    "suggestion": 1e-8,
    "opening_suggestion": 1e-8,
    "stop_suggestion": 1e-4,
    "fumble_odds": 0.0,
    "enough_support": 1.0,
    "dry_doubt": 1.0,
    "dissent_rate": 0.0,
    "most_pull": 1.0,
    "least_waiting": 0.0005,
}
