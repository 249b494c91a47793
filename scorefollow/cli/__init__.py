"""The `scorefollow` command."""

import sys
import warnings

import typer

from scorefollow.cli import learning, terminal, tools
from scorefollow.cli.align import align
from scorefollow.cli.doctor import doctor
from scorefollow.cli.follow import follow
from scorefollow.errors import ScorefollowError, ScorefollowWarning

app = typer.Typer(
    help="Follow a musician through a score, in real time.", add_completion=False, pretty_exceptions_enable=False
)
for command in (
    follow,
    align,
    learning.rehearse,
    learning.learn_instrument,
    tools.demo,
    tools.prepare,
    tools.parts,
    tools.mirex,
    tools.devices,
    doctor,
):
    app.command()(command)


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status."""
    words = sys.argv[1:] if arguments is None else arguments
    with warnings.catch_warnings():
        warnings.simplefilter("always", ScorefollowWarning)
        warnings.showwarning = lambda message, *_, **__: terminal.say(f"Warning: {message}")
        try:
            return int(app(words or ["--help"], prog_name="scorefollow", standalone_mode=False) or 0)
        except ScorefollowError as error:
            terminal.say(f"Error: {error}")
            return 1
        except typer.TyperException as error:
            terminal.say(f"Error: {getattr(error, 'format_message', error.__str__)()} See scorefollow --help.")
            return 2
        except (KeyboardInterrupt, typer.Abort):
            return 130
