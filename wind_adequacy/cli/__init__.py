"""The command line: parse, call, print. Heavy libraries are imported only inside the commands."""

from __future__ import annotations

import atexit
import gc
import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import wind_adequacy as wa
from wind_adequacy.cli.commands import init, records, studies
from wind_adequacy.cli.flags import command

_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for _function in (
    init.init,
    studies.run,
    studies.copt,
    studies.credit,
    studies.sweep,
    studies.states,
    records.inspect,
    records.fit,
):
    app.command()(command(_function))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"wind-adequacy {wa.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Resource adequacy and the capacity credit of wind.

    Try `wind-adequacy run rts79`, or `wind-adequacy init` for a study of your own.
    """


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with 0, with 2 on bad input, or with 130 after Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name must not lose a finished run
    if arguments is None:  # the process is ours
        # The libraries make many lasting objects. Walking through them again and again slows
        # the imports, and holds up the exit after Ctrl-C.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    app(arguments, prog_name="wind-adequacy", obj=words)
