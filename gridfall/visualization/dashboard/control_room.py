"""The control room as a Solara component, for the dashboard and for notebooks."""

import logging
import re
from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import ipyvuetify
import solara
import traitlets

from gridfall.errors import GridfallError
from gridfall.tables.text import split_names
from gridfall.visualization.dashboard.opening import opening_for
from gridfall.visualization.dashboard.room import REQUESTS, Room

PAGE = Path(__file__).with_name("page")
_IMPORT = re.compile(r'from "\./(\w+\.js)"')


@cache
def _linked(name: str) -> str:
    """A file of the page with the modules that it imports inside it: a notebook serves no files."""

    def inline(match: re.Match[str]) -> str:
        return (
            f'from "data:text/javascript;base64,{b64encode(_linked(match[1]).encode()).decode()}"'
        )

    return _IMPORT.sub(inline, (PAGE / name).read_text("utf-8"))


class RoomWidget(ipyvuetify.VuetifyTemplate):
    """Carries the browser's requests to a `Room`, and its answers back."""

    room = traitlets.Instance(Room)

    @traitlets.default("components")
    def _parts(self) -> dict[str, str]:
        parts = (file for file in PAGE.glob("*.vue") if file.stem not in ("header", "room"))
        return {f"gf-{file.stem}": _linked(file.name) for file in parts}

    @traitlets.default("template")
    def _template(self) -> str:
        return _linked("room.vue")

    def vue_request(self, request: dict[str, Any]) -> None:
        try:
            answer = {"result": REQUESTS[request["name"]](self.room, **request["arguments"])}
        except GridfallError as error:
            answer = {"error": str(error)}
        except Exception as error:
            logging.getLogger(__name__).exception("The request %s failed.", request)
            answer = {"error": f"That failed ({error!r}). The terminal has the details."}
        self.send({"method": "answer", "args": [{"id": request["id"], **answer}]})


@solara.component
def RoomView(room: Room, height: str) -> None:
    solara.use_effect(lambda: room.close, [room])
    with solara.Div(classes=["gf-frame"], style={"height": height}):
        solara.Style((PAGE / "theme.css").read_text("utf-8"))
        RoomWidget.element(room=room)


def ControlRoom(
    case: Any = None,
    outages: str | Sequence[str] = (),
    *,
    seed: int | None = None,
    year: int | None = None,
    start_h: float = 0.0,
    height: str = "760px",
    **parameters: Any,
) -> solara.Element:
    """The control room on `case`; further keywords are parameters.

    It opens on these `outages`, or at hour `start_h` of a random `year`, or on a disturbance that
    it finds itself. In a notebook, make it the last line of a cell.
    """
    names = split_names(outages) if isinstance(outages, str) else list(map(str, outages))
    return _OwnRoom(opening_for(case, parameters, names, seed, year, start_h), height)


@solara.component
def _OwnRoom(opening: Any, height: str) -> None:
    RoomView(solara.use_memo(lambda: Room(opening), [opening]), height)
