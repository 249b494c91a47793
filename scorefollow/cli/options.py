"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from scorefollow.settings import Settings, load_settings

INPUT, FOLLOWING, OUTPUT = "Input", "Following", "Output"

ScorePath = Annotated[Path, Argument(metavar="SCORE", help="A MIDI file.", show_default=False)]
Config = Annotated[
    str, Option(metavar="NAME|FILE", help="A preset (rvc4, rvc5, rvc6) or a TOML file.", rich_help_panel=FOLLOWING)
]
Soundfont = Annotated[
    Path | None, Option(metavar="FILE", help="The sound font that plays the score.", rich_help_panel=FOLLOWING)
]
Tuning = Annotated[
    float | None, Option(metavar="HZ", help="Fix the tuning of A. Else it is found by ear.", rich_help_panel=FOLLOWING)
]
Transpose = Annotated[
    int | None, Option(metavar="SEMITONES", help="How far above the score it sounds.", rich_help_panel=FOLLOWING)
]
Log = Annotated[
    str | None, Option(metavar="FILE", help="Write events as JSON Lines; - is standard output.", rich_help_panel=OUTPUT)
]
Channel = Annotated[int | None, Option(metavar="N", help="Listen to this channel only, from 1.", rich_help_panel=INPUT)]


def settings_from(config: str, **options: Any) -> Settings:
    """The named settings, with whichever options were given on top."""
    return load_settings(config, **{key: value for key, value in options.items() if value is not None})
