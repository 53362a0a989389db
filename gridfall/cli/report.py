from pathlib import Path
from typing import Annotated

import typer

from gridfall.cli._output import JsonFlag, print_json
from gridfall.cli._study import FileArgument

PANEL = "Understand"
EXAMPLE = "gridfall report study.sqlite --out study.html --figures svg"


def command(
    file: FileArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="The page.", show_default="FILE.html")
    ] = None,
    figures: Annotated[
        str | None,
        typer.Option(metavar="svg|png|pdf", help="Also save the figures, in PAGE-figures/."),
    ] = None,
    point: Annotated[
        int | None,
        typer.Option(
            metavar="P", help="The point of a sweep to show in detail.", show_default="the worst"
        ),
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Write a stored study as one web page, with its figures."""
    from gridfall.visualization.report import write_report

    page, *saved = write_report(file, out, figures=figures, point=point)
    if json:
        print_json({"page": str(page), "figures": [str(path) for path in saved]})
    else:
        print(
            f"Wrote {page}" + (f", and {len(saved)} figures to {saved[0].parent}" if saved else "")
        )
