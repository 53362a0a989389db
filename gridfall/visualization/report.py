"""A stored study as one web page that needs no other file."""

import os
from html import escape
from importlib.resources import files
from pathlib import Path

from gridfall._version import __version__
from gridfall.errors import InputError, unknown
from gridfall.studies.results.event import EventStudy, is_event
from gridfall.studies.results.event_summaries import title_of
from gridfall.studies.results.files import is_sqlite
from gridfall.studies.results.opening import load_sweep
from gridfall.studies.years.workers import StageProgress
from gridfall.tables.writing import claim, drafts_of
from gridfall.text import Summary
from gridfall.visualization import markup
from gridfall.visualization.event_report import EVENT_SECTIONS
from gridfall.visualization.report_sections import SECTIONS, Chart, Subject
from gridfall.visualization.style import FORMATS, save_figure, to_svg


def write_report(
    file: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    figures: str | None = None,
    point: int | None = None,
    force: bool = False,
    progress: StageProgress | None = None,
) -> list[Path]:
    """Write the page of a stored study, and give the paths of all that was written.

    :out: the page; by default beside the file.
    :figures: "svg", "png" or "pdf" also saves each figure, in a folder beside the page.
    :point: the point of a sweep that is shown in detail; by default that with the largest EENS.
    :force: replace files that Gridfall did not write. A study is never replaced.
    :progress: is told the name of a stage, how much of it is done, and of how much.
    """
    if figures is not None and f".{figures.lower()}" not in FORMATS:
        raise unknown("figure format", figures, (ending[1:] for ending in FORMATS))
    sweep, tell = load_sweep(file), progress or (lambda *_: None)
    page = (Path(file).with_suffix(".html") if out is None else Path(out)).expanduser()
    if is_sqlite(page) or page.is_dir():
        raise InputError(f"The page would replace {page}. Give another name, as in report.html.")
    claim(page, force)
    subject = Subject(Path(file), sweep, sweep.worst if point is None else sweep.point(point), tell)
    sections, charts = {}, []
    _ = is_event(sweep) or subject.explanations  # first, as it has stages of its own
    makers = EVENT_SECTIONS if is_event(sweep) else SECTIONS
    for done, (title, make) in enumerate(makers.items()):
        tell("Sections", done, len(makers))
        if parts := list(make(subject)):
            sections[title] = "".join(map(_html, parts))
            charts += [part for part in parts if isinstance(part, Chart)]
    tell("Sections", len(makers), len(makers))
    folder = page.with_name(f"{page.stem}-figures")
    saved = {folder / f"{c.name}.{figures.lower()}": c.figure for c in charts} if figures else {}
    for path in saved:  # all of them, before any is written
        claim(path, force)
    try:
        (folder if saved else page.parent).mkdir(parents=True, exist_ok=True)
        with drafts_of([page]) as drafts:
            drafts[page].write_text(_page(subject, sections), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename if saved else page}: {error.strerror}."
        ) from None
    for done, (path, figure) in enumerate(saved.items(), start=1):
        save_figure(figure, path, force)
        tell("Figures", done, len(saved))
    return [page, *saved]


def _page(subject: Subject, sections: dict[str, str]) -> str:
    case = subject.sweep.points[0].case
    title = f"Blackouts in {case.name}"
    kind = "sketched years" if subject.study.weighted else "simulated years"
    if is_event(subject.sweep):
        title, kind = title_of(EventStudy(subject.sweep)), "samples of one event"
    size = (
        f"{len(case.buses):,} buses, {len(case.branches):,} branches and "
        f"{len(case.generators):,} generators over {subject.sweep.years:,} {kind}."
    )
    anchors = {name: name.lower().replace(" ", "-") for name in sections}
    links = "".join(f'<a href="#{anchors[name]}">{name}</a>' for name in sections)
    (opening, first_page), *rest = sections.items()
    body = "\n".join(
        f'<section><h2 id="{anchors[name]}">{name}</h2>{html}</section>' for name, html in rest
    )
    css = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="Gridfall {__version__}">
<link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{css}</style>
</head>
<body>
<h1>{escape(title)}</h1>
{markup.paragraph(size, "faint")}
<section class="first-page" id="{anchors[opening]}">{first_page}</section>
<nav>{links}</nav>
{body}
</body>
</html>
"""


def _html(part: str | Summary | Chart) -> str:
    if isinstance(part, Chart):
        caption = f"<figcaption>{escape(part.caption)}</figcaption>"
        return f"<figure>{to_svg(part.figure)}{caption}</figure>"
    return markup.table(part) if isinstance(part, Summary) else part
