"""Serve the dashboard, with nothing asked of any other host."""

import contextlib
import ipaddress
import os
import socket
import threading
import warnings
import webbrowser
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import uvicorn

from gridfall.errors import InputError
from gridfall.visualization.dashboard.front_end import ensure_front_end
from gridfall.visualization.dashboard.opening import Opening
from gridfall.visualization.dashboard.room import Room

_USUAL_PORTS = range(8765, 8785)


def serve(
    opening: Opening, host: str, port: int | None, browser: bool, tell: Callable[[str], object]
) -> None:
    """Until Ctrl+C. Without a `port`, on the first of the usual ones that is free."""
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        private = ipaddress.ip_address(address).is_loopback
        app = _solara_app(opening, ensure_front_end(tell))
        threading.Thread(target=_warm_up, args=[opening], daemon=True).start()
        name = "localhost" if ipaddress.ip_address(address).is_unspecified else host
        url = f"http://{f'[{name}]' if ':' in name else name}:{port}"
        if not private:
            tell("Whoever can reach this port can run code as you. Use a network that you trust.")
        print(f"The dashboard is at {url} (Ctrl+C ends it).", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        hosts = {"localhost", host.lower(), address} if private else None
        config = uvicorn.Config(
            own_pages_only(app, hosts), log_level="warning", timeout_graceful_shutdown=2
        )
        with contextlib.suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in _USUAL_PORTS if port is None else [port]:
        try:
            return socket.create_server((host, candidate), family=family)
        except OSError as error:
            reason = (error.strerror or str(error)).partition(" (while")[0]
    raise InputError(
        f"Cannot listen on {host}:{candidate}: {reason}. Try another --port or --host."
    )


def _warm_up(opening: Opening) -> None:
    """Compile the solver while the browser starts. The page shows any fault for itself."""
    with contextlib.suppress(InputError):
        Room(opening).start()


def _solara_app(opening: Opening, front_end: Path) -> Any:
    os.environ.update(
        SOLARA_APP="gridfall.visualization.dashboard.pages",
        SOLARA_MODE="production",
        SOLARA_TELEMETRY_MIXPANEL_ENABLE="false",
        SOLARA_ASSETS_PROXY="true",
        SOLARA_ASSETS_PROXY_CACHE_DIR=str(front_end),
        SOLARA_ASSETS_FONTAWESOME_ENABLED="false",
        SOLARA_ASSETS_EXTRA_LOCATIONS=f"{__package__}.page",  # favicon.svg, custom.js
        # A tab that closes says so. This is for one that lost its connection.
        SOLARA_KERNEL_CULL_TIMEOUT="10m",
        SOLARA_THEME_LOADER="plain",
        SOLARA_THEME_SHOW_BANNER="false",
        SOLARA_THEME_TITLE="Gridfall",
    )
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # about iframes; none is used
    from solara.server import starlette as solara_server
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    from gridfall.visualization.dashboard import pages

    pages.opening = opening
    # Ahead of Solara's own route, which would turn to the internet for a file that is missing.
    solara_server.app.routes.insert(0, Mount("/_solara/cdn", StaticFiles(directory=front_end)))
    return solara_server.app


def own_pages_only(app: Any, hosts: set[str] | None) -> Any:
    """Keep out the other sites that are open in the user's browser: widgets can run code."""

    async def guarded(scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or _is_own(dict(scope["headers"]), hosts):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": []})
            await send({"type": "http.response.body", "body": b"Use the address in the terminal."})

    return guarded


def _is_own(headers: dict[bytes, bytes], hosts: set[str] | None) -> bool:
    host = headers.get(b"host", b"").decode("latin-1")
    origin = headers.get(b"origin", b"").decode("latin-1") or f"//{host}"
    try:
        named = hosts is None or urlsplit(f"//{host}").hostname in hosts
        return named and urlsplit(origin).netloc == host
    except ValueError:
        return False
