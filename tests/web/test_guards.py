"""What the server refuses."""

import http.client
import socket
import sys
import zipfile
from urllib.parse import urlsplit

import pytest

import wind_adequacy as wa
from wind_adequacy.cli import main
from wind_adequacy.web import app
from wind_adequacy.web.workspace import Workspace


def status(server, path="/", method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(server.address).netloc, timeout=60)
    connection.request(method, path, body, headers)
    with connection.getresponse() as response:
        connection.close()
        return response.status


@pytest.mark.slow
def test_only_its_own_host_and_origin_are_answered(server):
    own, port = server.address.rstrip("/"), urlsplit(server.address).port
    assert own.startswith("http://127.0.0.1:")
    assert (status(server), status(server, Host=f"localhost:{port}")) == (200, 200)
    assert status(server, tab := f"/tabs/{'a' * 36}", "POST", Origin=own) == 200
    for foreign in (
        {"Host": f"evil.test:{port}"},
        {"Origin": "http://evil.test"},
        {"Origin": "null"},
    ):
        assert status(server, **foreign) == status(server, tab, "POST", **foreign) == 403
    assert status(server, "/static/../server.py") == 404


@pytest.mark.slow
def test_an_upload_needs_a_secret_and_has_a_limit(server):
    files = f"/tabs/{'b' * 36}/files"
    assert status(server, f"{files}/load?name=a.csv", "PUT", b"1") == 200
    assert status(server, "/tabs/b/files/load?name=a.csv", "PUT", b"1") == 404
    assert status(server, f"{files}/system?name=study.toml", "PUT", b"1") == 400
    assert status(server, f"{files}/a.csv") == 404
    declared = {"Content-Length": str(app.MAX_UPLOAD_MB * 10**6 + 1)}
    assert status(server, f"{files}/load", "PUT", **declared) == 413


@pytest.mark.parametrize("name", ["../../x.csv", "C:\\x.csv", "..", "", "~/a\0.csv", "é" * 999])
def test_neither_a_name_nor_a_form_can_point_outside_the_workspace(name, tmp_path):
    space = Workspace(tmp_path)
    (arrived := tmp_path / "arrived").write_text("x")
    space.put("system", name, arrived)
    assert space.files["system"].resolve().parent == space.folder.resolve() / "system"
    form = {key: [str(arrived)] for key in ("system.file", "load.file", "system.ties", "run.x")}
    assert str(tmp_path) not in repr(space.content(form))
    with pytest.raises(wa.InputError, match="is not known"):
        space.content({"system.outages": [str(arrived)]})


@pytest.mark.parametrize("path", ["../../../other.csv", "{folder}/other.csv"])
def test_an_opened_study_reads_only_what_is_in_its_zip(path, tmp_path):
    space = Workspace(tmp_path)
    (tmp_path / "mine").write_text("x")
    space.put("system", "mine.csv", tmp_path / "mine")
    with zipfile.ZipFile(packed := tmp_path / "study.zip", "w") as archive:
        load = path.format(folder=tmp_path.as_posix())
        archive.writestr("study.toml", f'system.name = "rbts"\nload.file = "{load}"')
    with pytest.raises(wa.InputError, match="not in its zip"):
        space.open(packed)
    assert space.files["system"].read_text() == "x"


def test_the_command_says_what_stands_in_its_way(monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match="2"):
        main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])])
    assert "--port 0" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "starlette", None)
    with pytest.raises(SystemExit, match="2"):
        main(["serve"])
    assert 'pip install ".[web]"' in capsys.readouterr().err
