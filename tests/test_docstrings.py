"""Every public name has a full numpydoc docstring, and its examples print what it says."""

import doctest
import inspect
import re
import shutil

import numpy as np
import pandapower as pp
import pandas as pd
import public_surface
import pytest

import test_systems
import wind_adequacy as wa

PUBLIC = public_surface.public_objects()
UNITS = {"_mw": "MW", "_mwh": "MWh", "_m_s": "m/s", "_m": " m", "_h": "hour", "_pu": "per unit"}
# The names that the API reference says every example starts with.
PRELUDE = {"wa": wa, "np": np, "pd": pd, "pp": pp}
PRELUDE |= {name: getattr(test_systems, name) for name in test_systems.__all__}
# A method that several classes inherit is run once.
WITH_EXAMPLES = {
    thing.__doc__: name for name, thing in PUBLIC.items() if ">>>" in (thing.__doc__ or "")
}


def sections(thing):
    """The docstring's sections by heading. `__doc__` and not getdoc, which would inherit one."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return {"": parts[0], **dict(zip(parts[1::2], parts[2::2], strict=True))}


def entries(section):
    """Each name of a Parameters or Attributes section, with its description."""
    found = re.findall(r"^(\S.*?)(?: : .*)?\n((?:    .*\n?|\n)*)", section, flags=re.M)
    return {name.strip("* "): text for names, text in found for name in names.split(",")}


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name):
    thing, found = PUBLIC[name], sections(PUBLIC[name])
    assert found[""].strip()
    assert not found[""].startswith(f"{name.rpartition('.')[2]}("), "dataclass wrote this one"
    described = entries(found.get("Parameters", "")) | entries(found.get("Attributes", ""))
    if inspect.isclass(thing):
        assert set(public_surface.attributes(thing)) <= set(described)
    if public_surface.signature(thing):
        arguments = [a for a in inspect.signature(thing).parameters if a != "self" and a[0] != "_"]
        assert set(arguments) - {"message"} <= set(described)
        for argument in arguments:
            needed = [unit for ending, unit in UNITS.items() if argument.endswith(ending)]
            assert all(unit in described[argument] for unit in needed), (argument, needed)
    if inspect.isroutine(thing) and callable(thing):
        assert ">>>" in found.get("Examples", "")
        assert "Returns" in found or inspect.signature(thing).return_annotation in (None, "None")


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES.values())
def test_examples(name, examples, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    shutil.copytree(examples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("Agg")
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, PRELUDE, name, None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    outcome = runner.run(example)
    plt.close("all")
    assert outcome.attempted > 0 == outcome.failed
