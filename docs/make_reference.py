"""Writes the reference from the code.

`make docs` runs it. `python docs/make_reference.py` renews parameters.md, which is in git.
"""

import math
import re
from importlib import import_module
from itertools import groupby
from pathlib import Path

import typer

from gridfall.agents.fields import FILE_UNIT
from gridfall.cli import build_app
from gridfall.model.parameters import describe
from gridfall.networks.case.columns import TABLES
from gridfall.text import as_typed

DOCS = Path(__file__).parent
PUBLIC = (
    "gridfall",
    "gridfall.agents",
    "gridfall.facility",
    "gridfall.learning",
    "gridfall.terminal",
)
HEAD = """# Parameters

<!-- Written by make_reference.py from gridfall/model/definitions. -->

`gridfall parameters` prints this list. Set one with `--set stress=1.2`, in a TOML file named by
`--config`, or as a keyword in Python. `--set` overrides the file. The operators' two delays can
be set for one zone, as in `--set response_min.2=30`.

```toml
stress = 1.2
relay = "delayed"
"response_min.2" = 30
storage = "stores.csv"  # from this file's folder
```

A number with no stated range may be 0 or more. [The model's rules](model.md) say what they do.
"""


def parameters() -> str:
    lines = [HEAD]
    for group, rows in groupby(describe(), lambda row: row.group):
        cells = [
            (f"`{row.name}`", as_typed(row.default), row.unit, row.meaning, _briefly(row))
            for row in rows
        ]
        lines += [f"## {group}\n", _table(("name", "default", "unit", "meaning", "allowed"), cells)]
    return "\n".join(lines)


def _briefly(row) -> str:
    """The default shows that it is a switch or a number, and the unit that it is a file."""
    if isinstance(row.default, bool) or row.unit == FILE_UNIT or row.allowed == "a number from 0":
        return ""
    allowed = row.allowed.removeprefix("a number ").replace("a whole number", "integer")
    return re.sub(r"from (\d\S*) up to ", r"\1–", allowed)


def commands() -> str:
    lines = ["# Commands\n\n`gridfall COMMAND --help` prints the same.\n"]
    for name, command in typer.main.get_command(build_app()).commands.items():
        rows = []
        for each in command.params:
            words = [] if each.param_type_name == "argument" else each.opts[:1]
            if each.default is True:  # only turning it off does anything
                words = each.secondary_opts[:1] or words
            if not getattr(each, "is_flag", False):
                words.append(each.metavar or each.name.upper())
            shown = getattr(each, "show_default", None)
            default = shown if isinstance(shown, str) else each.default
            default = (
                as_typed(default) if isinstance(default, str | int | float) and default else ""
            )
            if not each.hidden:
                rows.append((f"`{' '.join(words)}`", each.help or "", default))
        example = command.epilog.removeprefix("Example: ")
        lines += [f"## {name}\n", f"{command.help}\n", f"```console\n$ {example}\n```\n"]
        lines.append(_table(("argument or option", "meaning", "default"), rows))
    return "\n".join(lines)


def columns() -> str:
    lines = ["# Columns\n\n[Tables](../tables.md) says how headers and units are read.\n"]
    for table, members in TABLES.items():
        rows = []
        for column in members:
            default = "" if column.default != column.default else as_typed(column.default)
            bounds = ("from", column.low), ("up to", column.high)
            allowed = " ".join(
                f"{word} {bound:g}" for word, bound in bounds if math.isfinite(bound)
            )
            others = f"{column.also},{column.otherwise}".split(",")
            also = ", ".join(dict.fromkeys(filter(None, map(str.strip, others))))
            rows.append(
                (f"`{column.name}`", "required" if column.required else default, allowed, also)
            )
        lines += [f"## {table}\n", _table(("column", "default", "allowed", "other headers"), rows)]
    return "\n".join(lines)


def python() -> str:
    lines = ["Python\n======\n"]
    for name in PUBLIC:
        module = import_module(name)
        lines.append(f"{name}\n{'-' * len(name)}\n")
        for member in module.__all__:
            if isinstance(getattr(module, member), type):
                lines.append(f".. autoclass:: {name}.{member}\n   :members:\n")
            else:
                lines.append(f".. autofunction:: {name}.{member}\n")
    return "\n".join(lines)


def _table(head: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    cells = ([cell.replace("|", "\\|") for cell in row] for row in rows)
    lines = [" ".join(f"|{cell}" for cell in row) + "|" for row in (head, *cells)]
    lines = [re.sub(r"(?<!\\)\| (?=\|)", "|", line) for line in lines]  # an empty cell
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:], ""])


def write_site_pages() -> None:
    (DOCS / "generated").mkdir(exist_ok=True)
    changelog = (
        (DOCS.parent / "CHANGELOG.md").read_text(encoding="utf-8").replace("](docs/", "](../")
    )
    pages = {"commands.md": commands(), "columns.md": columns(), "python.rst": python()}
    for name, text in {**pages, "changelog.md": changelog}.items():
        (DOCS / "generated" / name).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    (DOCS / "parameters.md").write_text(parameters(), encoding="utf-8")
