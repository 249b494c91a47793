"""Telling the user of options that will do nothing in this run."""

import warnings
from collections.abc import Iterator, Mapping

from scorefollow.base.errors import ScorefollowWarning
from scorefollow.io.devices.keyboard import KeyboardPort
from scorefollow.io.devices.microphone import Microphone
from scorefollow.io.source import Source
from scorefollow.score.parts import choose_parts
from scorefollow.session.plan import Plan


def warn_of_idle_options(plan: Plan, source: Source) -> None:
    told = set()
    for idle, reason, options in _rules(plan, source):
        for name, value in options.items():
            if idle and name not in told and value is not None and value is not False:
                told.add(name)
                warnings.warn(f"{name} has no effect: {reason}.", ScorefollowWarning, 1)


def _rules(plan: Plan, source: Source) -> Iterator[tuple[bool, str, Mapping[str, object]]]:
    """Each is a circumstance, its description, and the options that it makes idle, with their values."""
    request, settings = plan.request, plan.settings
    wanted, following, played, outputs = request.input, request.following, request.accompaniment, request.outputs
    alone, chart, paper = not plan.accompanying, settings.path in ("chart", "song"), settings.path == "dtw"
    of_accompaniment = {
        "--tightness": played.tightness,
        "--volume": played.volume,
        "--dynamics": played.dynamics,
        "--count-in": played.count_in,
        "--speakers": played.speakers,
        "--accompaniment-out": played.accompaniment_out,
        "--tempo tap": plan.tapped,
    }
    yield alone, "there is no accompaniment, which is the parts that --solo and --mute leave", of_accompaniment
    yield (
        alone and not (outputs.sync or outputs.daw),
        "nothing is played or synchronized",
        {"--latency": played.latency},
    )
    of_live = {"--speakers": played.speakers, "--keep-listening": following.keep_listening, "--tempo tap": plan.tapped}
    yield not source.live, "a recording is read at full speed unless you add --realtime", of_live
    yield not chart, "it is for lead sheets, and a written score takes --transpose", {"--key": following.key}
    of_default = {"--tempo": following.tempo, "--tuning": following.tuning, "--transpose": following.transpose}
    yield paper and alone, "the papers' presets do not use it", of_default
    yield settings.path == "song", "a song is followed with no tempo", {"--tempo": following.tempo}
    yield paper or chart, "only the default preset has it", {"--no-jumps": following.no_jumps}
    silent = alone or played.backing is not None or not (source.live or played.accompaniment_out)
    no_bases = chart or source.keyboard
    yield no_bases and silent, "no sound is learned or played", {"--soundfont": following.soundfont}
    of_sound = {"--channel": wanted.channel, "--instrument": following.instrument or None}
    yield source.keyboard, "the input is a keyboard", of_sound
    yield source.keyboard, "a keyboard's loudness is not read", {"--dynamics": played.dynamics}
    only_solo_muted = choose_parts(plan.score, played.mute) <= plan.solo
    yield only_solo_muted, "those parts are yours, and are never played", {"--mute": played.mute}
    own_pace = isinstance(source, Microphone | KeyboardPort) and not following.keep_listening  # --view sets both
    yield own_pace, "the input is live already", {"--realtime": wanted.realtime}
    no_card = not isinstance(source, Microphone) and (
        alone or not source.live or (outputs.midi_out and not (played.speakers or played.backing))
    )
    yield bool(no_card), "no sound card is used", {"--buffer": wanted.buffer}
    unheard = not (source.live or played.accompaniment_out)
    yield unheard, "add --realtime to hear it, or --accompaniment-out to save it", {"--backing": played.backing}
    yield not wanted.recording, "it describes a recording on standard input", {"--raw": wanted.raw}
    yield not (plan.loop or outputs.remote), "there is no --loop", {"--faster": following.faster}
    yield not outputs.daw, "there is no --daw", {"--daw-address": outputs.daw_address}
    writes = outputs.log or outputs.record or played.accompaniment_out
    yield not writes, "no file is written", {"--overwrite": outputs.overwrite}
