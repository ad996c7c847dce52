"""What the server refuses."""

import http.client
import socket
import sys
from urllib.parse import urlsplit

import pytest

from wind_adequacy.cli import main
from wind_adequacy.web import transfers
from wind_adequacy.web.workspace import Workspace

UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE |= {"Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ=="}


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
    assert status(server, "/websocket/", Origin=own, **UPGRADE) == 101
    for foreign in (
        {"Host": f"evil.test:{port}"},
        {"Origin": "http://evil.test"},
        {"Origin": "null"},
    ):
        assert (
            status(server, **foreign) == status(server, "/websocket/", **foreign, **UPGRADE) == 403
        )
    assert status(server, "/static/../server.py") == 404


@pytest.mark.slow
def test_an_upload_needs_its_secret_and_has_a_limit(server, visit):
    secret = visit("#study").evaluate("secret")
    assert status(server, f"/files/{secret}/load?name=a.csv", "PUT", b"1") == 200
    assert status(server, f"/files/{secret[::-1]}/load?name=a.csv", "PUT", b"1") == 404
    assert status(server, f"/files/{secret}/a.csv") == 404
    declared = {"Content-Length": str(transfers.MAX_UPLOAD_MB * 10**6 + 1)}
    assert status(server, f"/files/{secret}/load", "PUT", **declared) == 413


@pytest.mark.parametrize("name", ["../../x.csv", "C:\\x.csv", "..", "", "~/a\0.csv", "é" * 999])
def test_neither_a_name_nor_a_form_can_point_outside_the_workspace(name, tmp_path):
    space = Workspace(tmp_path)
    (arrived := tmp_path / "arrived").write_text("x")
    space.put("system", name, arrived)
    assert space.files["system"].resolve().parent == space.folder.resolve() / "system"
    form = dict.fromkeys(
        ["system.file", "load.file", "system.ties", "load.tz", "run.x"], str(arrived)
    )
    assert str(tmp_path) not in repr(space.content(form, "outlook"))


def test_the_command_says_what_stands_in_its_way(monkeypatch, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match="2"):
        main(["serve", "--no-browser", "--port", str(taken.getsockname()[1])])
    assert "--port 0" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "shiny", None)
    with pytest.raises(SystemExit, match="2"):
        main(["serve"])
    assert 'pip install ".[web]"' in capsys.readouterr().err
