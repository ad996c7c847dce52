"""Everything that the package promises, found by looking: names, signatures, commands and flags.

`python tests/public_surface.py > tests/public_names.txt` pins it anew.
"""

import functools
import inspect

import typer

import test_systems
import wind_adequacy as wa
from wind_adequacy.cli import app


def public_objects():
    """Each public function, class, method and property, by its dotted name."""
    found = {}
    for module in (wa, wa.wind, wa.plot, test_systems):
        for name in sorted(module.__all__):
            thing = found[f"{module.__name__}.{name}"] = getattr(module, name)
            for member in _own_members(thing) if inspect.isclass(thing) else ():
                found[f"{module.__name__}.{name}.{member}"] = getattr(thing, member)
    return found


def _ours(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("wind_adequacy")]


def _own_members(cls):
    names = {name for base in _ours(cls) for name in vars(base)} - set(attributes(cls))
    return sorted(name for name in names if not name.startswith("_") or name == "__call__")


def attributes(cls):
    """The public attributes that a class declares."""
    names = {name for base in _ours(cls) for name in inspect.get_annotations(base)}
    return sorted(name for name in names if not name.startswith("_"))


def signature(thing):
    if isinstance(thing, functools.cached_property) or not callable(thing):
        return ""
    if inspect.isclass(thing) and not any("__init__" in vars(base) for base in _ours(thing)):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if not p.name.startswith("_")]
    return str(inspect.Signature([p for p in plain if p.name != "self"]))


def lines():
    for name, thing in public_objects().items():
        yield name + signature(thing)
        if inspect.isclass(thing):
            yield from (f"{name}.{attribute}" for attribute in attributes(thing))
    for name, command in sorted(typer.main.get_command(app).commands.items()):
        words = (word for parameter in command.params for word in parameter.opts)
        yield " ".join(["wind-adequacy", name, *words])


if __name__ == "__main__":
    print(*lines(), sep="\n")
