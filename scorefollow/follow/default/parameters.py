"""The default follower's fitted parameters. Their values are data, in parameters.toml; docs/fitting.md says how."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from scorefollow.base.errors import ScorefollowError
from scorefollow.base.tables import between, checked, read_table

KINDS = "instrument", "singer", "keyboard", "company"
Players = dict[str, dict[str, float]]  # the instrument's values, and for each other kind those that differ
_SHIPPED = Path(__file__).with_suffix(".toml")
_positive, _weight = partial(between, 1.0, 1e-20, 100), partial(between, 0.0, 0, 100)
_trust = partial(between, 0.0, 0, 4)  # more would overflow
_chance, _share = partial(between, 0.5, 1e-20, 0.999), partial(between, 0.0, 0, 0.999)


@dataclass(frozen=True)
class Parameters:
    """Evidence is in nats, spreads are of the log of a duration, and an update of the slow belief is 50 ms."""

    # The beam's evidence
    attack_weight: float = _trust()  # trust in the ear's verdict on one note's attack, against trust in the rhythm
    chord_exponent: float = _share()  # a chord of n notes counts as n to this power, since its notes err together
    doubt: float = _positive()  # how much likelier than in training a faint attack must be to count
    restrike: float = _weight()  # and more so at a pitch that already sounds, where the ear expects attacks
    crowding: float = _weight()  # and at one that has lately been attacked often, perhaps by other players
    missed_note: float = _positive()  # the odds left to a note that is not heard: higher walks on through silence
    wrong_note: float = _weight()  # and to one at some other pitch
    off_pitch: float = _weight()  # and to one a semitone out
    attack_memory: float = _share()  # how much of the verdict on an attack stands each frame
    basis_weight: float = _trust()  # a frame: the bases' similarity, kept small because frames overlap
    held_weight: float = _trust()  # a frame: the ear's verdict that the state's notes still sound
    wrong_share: float = _share()  # of notes held at another pitch, which bounds what one note can cost
    wrong_memory: float = _share()  # and of notes after such a one
    waiting_margin: float = _weight()  # a frame of pitched sound: what the first notes must earn to count as a start
    key_change: float = _share()  # an onset: the chance that the player slips a semitone

    # Rhythm
    first_spread: float = _positive()  # of the opening tempo about the mark
    jitter_seconds: float = _weight()  # timing noise that does not grow with a note's length
    drift: float = _positive()  # of the tempo over one second
    spread_memory: float = _share()  # an onset: how long a player's unsteadiness is remembered
    surprise_drift: float = _weight()  # how much a mistimed note opens the tempo to change
    home_rate: float = _weight()  # a second: how fast the tempo returns to its long average after a rubato
    held_share: float = _share()  # of notes one second long, held or broken off freely; shorter notes less

    # The chance of a jump at an attack, in a concert and in a drill
    jump_running: float = _chance()
    jump_stopped: float = _chance()
    drill_running: float = _chance()
    drill_stopped: float = _chance()
    jump_opening: float = _chance()  # among the first attacks
    stop_seconds: float = _positive()  # overdue by about this, a player has stopped
    lost_depth: float = _share()  # how much of a stop it is to be lost
    # Where it lands
    novelty: float = _positive()  # a new place counts as so many earlier starts
    reach: float = _positive()  # steps within which places are about as likely
    reach_power: float = _positive()  # and how fast the chance falls beyond
    bar_odds: float = _positive()  # of a bar's first note
    phrase_odds: float = _positive()  # of one after a rest or a long note
    match_weight: float = _weight()  # an attack that fits a chord perfectly, in the search of the whole score
    planting: float = _positive()  # the weight in the beam of a proposal at even odds

    # The slow belief, each by the update
    harmony_weight: float = _trust()  # that a place's pitches sound more than in the last seconds
    fresh_weight: float = _trust()  # and more than just now, which tells when they began
    strike_weight: float = _trust()  # and that they are attacked
    tempo_drift: float = between(0.0, 0, 0.2)  # the chance of the next tempo: lower rides out trouble
    tempo_swerve: float = between(0.0, 0, 0.2)  # and of any tempo
    stop_rate: float = between(0.0, 0, 0.2)  # and of stopping
    most_pull: float = _weight()  # the highest cost of a tempo for being far from the usual one
    fumble_odds: float = _weight()  # left to a place while other notes are played: higher rides on longer
    busy_cost: float = _weight()  # what an attack says against having stopped
    waiting_gain: float = _weight()  # what pitched sound says for not having begun
    intro_gain: float = _weight()  # and for being in the rests before the entry
    least_waiting: float = _share()  # the belief left to the entry being still to come, until the music has fitted
    entry_weight: float = _weight()  # what an attack that fits says for having begun
    offer: float = _share()  # the weight of each landing that it tries for itself while the music does not fit

    # Between the belief and the beam
    guide_weight: float = _weight()  # an update: how fast a path dies that the belief rules out
    enough_support: float = _positive()  # the belief from which it does not fade: higher lets one of two twins win
    guide_reach: float = _weight()  # places by which the two may differ at no cost
    reentry: float = _share()  # a frame: the weight of a new path where the belief expects an onset
    suggestion: float = _share()  # an update: the weight that the belief gives to a path that had no reason to jump

    # Reading the position
    sure_short: float = _chance()  # the probability at which a short note counts as over
    sure_long: float = _chance()  # and a long one, which may be a fermata
    lead_frames: float = _weight()  # how far ahead that probability is read, against the ear's delay
    leave: float = _chance()  # the probability left to a place at which the position leaps away
    agreed: float = _share()  # the belief that the new place needs
    expected: float = _weight()  # unless the jump had this much credit


def load_players(path: str = "") -> Players:
    """The shipped values, with those of that file on top."""
    players: Players = {kind: {} for kind in KINDS}
    for file in (_SHIPPED, Path(path)) if path else (_SHIPPED,):
        for kind, values in read_table(file, "parameters file").items():
            if kind not in KINDS or not isinstance(values, dict):
                raise ScorefollowError(f"{file}: {kind!r} is no table of a kind of player: {', '.join(KINDS)}.")
            players[kind] |= checked(Parameters, values, f"{file}, [{kind}]")
    return players


def parameters_for(players: Players, kind: str) -> tuple[Parameters, Parameters]:
    """Alone, and in company."""
    alone = players["instrument"] | players[kind]
    return Parameters(**alone), Parameters(**alone | players["company"])
