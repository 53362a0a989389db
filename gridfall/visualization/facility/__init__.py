"""Figures and dashboard pages for the supply beyond the grid.

The pages are imported on first use, so that saving a figure does not load Solara.
"""

from importlib import import_module
from typing import Any

_PAGES = {
    "StandbyPage": "standby_page",
    "ContactsPage": "contacts_page",
    "SupplyPage": "supply_page",
}


def __getattr__(name: str) -> Any:
    if name not in _PAGES:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_PAGES[name]}"), name)
