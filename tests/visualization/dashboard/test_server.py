import asyncio
import socket

import pytest

from gridfall.cli import main
from gridfall.visualization.dashboard.server import own_pages_only


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["rts25"], "Did you mean 'rts24'"),
        (["rts24", "--outage", "A99"], "Unknown line or generator 'A99'"),
        (["--set", "response_min.9=5"], "Unknown zone '9'"),
        (["--outage", "A7", "--year", "1"], "not both"),
        (["rts24", "--blackout", "2"], "need a study"),
        (["missing.sqlite"], "There is no file"),
        (["--lessons", "missing.toml"], "missing.toml"),
        ([], "Try another --port"),
    ],
)
def test_bad_input_is_refused_in_the_terminal(arguments, message, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit) as exit_:
        main(["dashboard", *arguments, "--no-open", "--port", str(taken.getsockname()[1])])
    assert exit_.value.code == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("host", "origin", "let_in"),
    [
        ("localhost:8765", "http://localhost:8765", True),
        ("localhost:8765", "", True),
        ("localhost:8765", "http://other.invalid", False),
        ("other.invalid:8765", "http://other.invalid:8765", False),
    ],
)
def test_only_the_dashboards_own_page_may_connect(host, origin, let_in):
    """The guard is called as a function: nothing is sent anywhere."""
    seen = []

    async def note(message, *_):
        seen.append(message["type"])

    scope = {"type": "websocket", "headers": {b"host": host.encode(), b"origin": origin.encode()}}
    asyncio.run(own_pages_only(note, {"localhost"})(scope, None, note))
    assert seen == ["websocket" if let_in else "websocket.close"]
