"""The errors that users see, and the checks and phrases that most of them share."""

from __future__ import annotations

import contextlib
import difflib
import math
import numbers
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextvars import ContextVar
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    Attributes
    ----------
    option : str or None
        The name of the option that is at fault, or that would settle the matter, if there is one.

    Examples
    --------
    >>> try:
    ...     wa.run_adequacy(rbts(), method="sequentail")
    ... except wa.InputError as error:
    ...     print(error.option, "|", error)
    method | method='sequentail' is not known. Did you mean 'sequential'?
    """

    option: str | None = None

    def __init__(self, *message: object, option: str | None = None) -> None:
        super().__init__(*message)
        self.option = option


class Unsettled(InputError):
    """A file leaves an option open. `example` is a value with which reading could go on."""

    def __init__(self, message: str, option: str = "", example: Any = None) -> None:
        super().__init__(message, option=option)
        self.example = example


class Interrupted(KeyboardInterrupt):
    """The KeyboardInterrupt that a study raises on Ctrl-C, with the work that was done.

    Attributes
    ----------
    partial : object or None
        What the study would have returned from the work so far, or None if there was none.

    Examples
    --------
    >>> try:
    ...     result = wa.run_adequacy(rbts())
    ... except wa.Interrupted as stop:
    ...     result = stop.partial
    >>> result.finished
    True
    """

    def __init__(self, partial: Any = None) -> None:
        super().__init__()
        self.partial = partial


class WorkerLost(BrokenExecutor):
    """A worker process died, or the cluster went away. `partial` is as in `Interrupted`."""

    partial: Any = None


def with_partial(stop: BaseException, partial: Any) -> BaseException:
    """What a study raises when Ctrl-C or a lost worker has stopped it with `partial` done."""
    if not isinstance(stop, WorkerLost):
        return Interrupted(partial)
    stop.partial = partial
    return stop


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def suggestion(word: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    names = [str(name) for name in known]
    close = difflib.get_close_matches(str(word), names, n=1)
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from {listing(map(repr, names), 12)}." if names else "There are none."


def one_of(name: str, value: Any, choices: Iterable[str]) -> str:
    """Return `value` if it is among `choices`."""
    known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise InputError(f"{name}={value!r} is not known. {suggestion(value, known)}", option=name)
    return value


def number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """Return `value` as a finite float from `low` (or `above` it) to `high`."""
    option = name.partition(" ")[0]
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not _is_finite(value):
        raise InputError(f"{name} must be a finite number, not {value!r:.40}.", option=option)
    found = float(value)
    if found < low or found > high or (above and found == low):
        limits = [f"{'above' if above else 'at least'} {low:,.10g}"] if low > -math.inf else []
        limits += [f"at most {high:,.10g}"] if high < math.inf else []
        raise InputError(
            f"{name} must be {' and '.join(limits)}, not {found:,.10g}.", option=option
        )
    return found


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # an int that no float can hold
        return False


def whole_number(name: str, value: Any, low: int = 0, high: float = math.inf) -> int:
    """Return `value` as an int from `low` to `high`."""
    if not number(name, value, low, high).is_integer():
        raise InputError(f"{name} must be a whole number, not {value!r}.", option=name)
    return int(value)


def check_type(name: str, value: Any, kind: type, source: str) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a {kind.__name__}, as {source} returns, not {type(value).__name__}."
        )


Speller = Callable[[str, Any, Sequence[Any]], str]


def _in_python(name: str, value: Any, among: Sequence[Any]) -> str:
    return f"{name}=" if value is ... else f"{name}={value!r}"


_SPELLING: ContextVar[Speller] = ContextVar("spelling", default=_in_python)


def spelt(name: str, value: Any = ..., *, among: Iterable[Any] = ()) -> str:
    """An option as its user would write it in a message: `tz='UTC'`, a flag or a study's key.

    `among` are the values that the file allows, for a form to offer.
    """
    return _SPELLING.get()(name, value, list(among))


def together(options: list[str]) -> str:
    """Several `spelt` options as one would type them: as flags, a study's lines, or arguments."""
    first = options[0]
    return (" " if first.startswith("--") else "\n  " if " = " in first else ", ").join(options)


@contextlib.contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    """Let `speller(name, value, among)` write the options in messages. `...` is any value."""
    token = _SPELLING.set(speller)
    try:
        yield
    finally:
        _SPELLING.reset(token)
