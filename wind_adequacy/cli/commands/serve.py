"""`wind-adequacy serve`: the page in a browser."""

import importlib.util
from typing import Annotated

import typer

from wind_adequacy.cli.flags import flag
from wind_adequacy.cli.session import open_study
from wind_adequacy.core.errors import InputError

# Always the same, so that a link which a teacher hands out works on every student's machine.
PORT = 8760


def serve(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[STUDY]", help="A study or a system to explore, beside the built-in ones."
        ),
    ] = None,
    *,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", help="The local port. 0 takes any that is free."
        ),
    ] = PORT,
    no_browser: bool | None = flag("Only print the page's address.", "--no-browser"),
) -> None:
    """Open a page in the browser, to explore a system or to run your own study."""
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        raise InputError(
            'The page needs the extra "web". In your clone of wind-adequacy, run: '
            'pip install ".[web]"'
        )
    study = None if source is None else open_study(source, {})[0]

    from wind_adequacy.web import server

    server.serve(study, port, open_browser=not no_browser)
