"""The options of `scorefollow follow`, in the groups of a `Request`."""

from pathlib import Path
from typing import Annotated

from scorefollow.cli import options
from scorefollow.cli.groups import Group
from scorefollow.cli.options import ACCOMPANIMENT, DAW, FOLLOWING, INPUT, OUTPUT, VIEW, flag, option

VIEW_HOST = Annotated[str | None, option("ADDRESS", "Let a tablet in: this machine's address.", VIEW)]
VIEW_PORT = Annotated[int | None, option("PORT", "Else 8765, or any that is free.", VIEW, min=0, max=65535)]
PIECE = Group({"score": options.ScorePath, "song": options.Song, "movement": options.Movement})
SOURCE = Group(
    {
        "recording": Annotated[
            Path | None, option("FILE", "Follow a recording or a MIDI take; - is standard input.", INPUT, "--input")
        ],
        "raw": Annotated[str | None, option("RATE[:CHANNELS[:s16le]]", "Standard input is raw samples.", INPUT)],
        "midi_in": Annotated[str | None, option("PORT", "Follow a MIDI keyboard.", INPUT)],
        "device": options.Device,
        "channel": options.Channel,
        "buffer": options.Buffer,
        "realtime": Annotated[bool, flag("--realtime", "Read the recording at the speed of the music.", INPUT)],
    }
)
FOLLOWER = Group(
    {
        "start": Annotated[str | None, option("MEASURE", "Wait here: 12, B, or 2/12 for movement 2.", FOLLOWING)],
        "tuning": options.Tuning,
        "transpose": options.Transpose,
        "no_jumps": Annotated[bool, flag("--no-jumps", "Never leap to another place: for concerts.", FOLLOWING)],
        "keep_listening": Annotated[bool, flag("--keep-listening", "Go on after the last note.", FOLLOWING)],
        "key": options.Key,
        "tempo": Annotated[
            str | None, option("BPM|N%|tap", "The opening tempo: quarters a minute, or of the mark.", FOLLOWING)
        ],
        "loop": Annotated[str | None, option("FROM-TO", "Repeat these bars, with a count-in.", FOLLOWING)],
        "faster": Annotated[
            float | None, option("PERCENT", "Raise the tempo each time round the loop.", FOLLOWING, min=0, max=50)
        ],
        "config": options.Config,
        "soundfont": options.Soundfont,
        "instrument": options.Instruments,
        "profile": Annotated[Path | None, option("FILE", "What rehearse learned of this player.", FOLLOWING)],
        "solo": options.Solo,
    }
)
ACCOMPANIST = Group(
    {
        "mute": Annotated[str | None, option("PARTS", "Parts to leave out.", ACCOMPANIMENT)],
        "backing": Annotated[Path | None, option("FILE", "Play this recording of the other parts.", ACCOMPANIMENT)],
        "tightness": Annotated[float | None, option("0..1", "From leading to following every nuance.", ACCOMPANIMENT)],
        "volume": Annotated[float | None, option("0..2", "Scales the velocities.", ACCOMPANIMENT)],
        "dynamics": Annotated[float | None, option("0..1", "How far it follows your loudness.", ACCOMPANIMENT)],
        "latency": Annotated[float | None, option("SECONDS", "Play this early. Else it is measured.", ACCOMPANIMENT)],
        "count_in": Annotated[
            int | None, option("BEATS", "Begin by itself, after that many clicks.", ACCOMPANIMENT, min=0, max=64)
        ],
        "speakers": Annotated[str | None, option("NAME", "The sound output to play on.", ACCOMPANIMENT)],
        "accompaniment_out": Annotated[Path | None, option("FILE", "Save it as .mid, .wav or .flac.", ACCOMPANIMENT)],
    }
)
STAND = Group(
    {
        "view": Annotated[bool, flag("--view", "Show the score in the browser.", VIEW)],
        "view_host": VIEW_HOST,
        "view_port": VIEW_PORT,
    }
)
OUTPUTS = Group(
    {
        "log": options.Log,
        "osc": Annotated[list[str] | None, option("HOST:PORT", "Send events as OSC; repeatable.", OUTPUT)],
        "midi_out": Annotated[str | None, option("PORT", "A MIDI port, or 'virtual' to make one.", OUTPUT)],
        "record": Annotated[Path | None, option("FILE", "Keep the input, as .wav or for a keyboard .mid.", OUTPUT)],
        "overwrite": options.Overwrite,
        "sync": Annotated[str | None, option("clock|mtc", "Send MIDI clock or time code.", DAW)],
        "daw": Annotated[str | None, option("NAME|FILE", "Drive reaper, ardour or ableton over OSC.", DAW)],
        "daw_address": Annotated[str | None, option("HOST:PORT", "Where it listens, if not as usual.", DAW)],
        "cues": Annotated[str | None, option("FILE|markers", "Send messages at places in the score.", DAW)],
        "remote": Annotated[str | None, option("[HOST:]PORT", "Take OSC commands; on loopback without a host.", DAW)],
    }
)
