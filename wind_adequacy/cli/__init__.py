"""The command line: parse, call, print. Heavy libraries are imported only inside the commands."""

from __future__ import annotations

import atexit
import gc
import signal
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import wind_adequacy as wa
from wind_adequacy.cli.commands import convert, init, records, serve, studies
from wind_adequacy.cli.flags import command
from wind_adequacy.cli.output import COMMAND_LINE
from wind_adequacy.cli.terminal import prepare_streams
from wind_adequacy.questions.base import declared

_OBJECTS_BETWEEN_COLLECTIONS = 50_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(command(init.init))
for _name, _question in declared().items():
    app.command(_name, help=_question.__doc__)(command(studies.command_of(_question)))
for _function in (studies.copt, records.inspect, records.fit, convert.convert, serve.serve):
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
    prepare_streams()
    if arguments is None:  # the process is ours
        # The libraries make many lasting objects. Walking through them again and again slows
        # the imports, and holds up the exit after Ctrl-C.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        # A batch system's time limit or a closed terminal keeps the work so far, as Ctrl-C does.
        for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
    COMMAND_LINE.set(list(sys.argv[1:] if arguments is None else arguments))
    app(arguments, prog_name="wind-adequacy")
