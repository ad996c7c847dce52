import json
from typing import NamedTuple

import pytest

from wind_adequacy.cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder. Paths follow as arguments."""
    monkeypatch.chdir(tmp_path)

    def cli(line, *paths):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, paths)])
        return Outcome(stop.value.code, *capsys.readouterr())

    return cli
