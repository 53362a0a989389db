"""From the text of a .m file to statements, each a list of tokens."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple


class NotUnderstood(Exception):
    """Why a statement cannot be read, and the line if it is not the statement's first."""

    def __init__(self, reason: str, line: int = 0) -> None:
        super().__init__(reason)
        self.line = line


class Token(NamedTuple):
    kind: str
    """'number', 'text', 'name', 'numbers' (a whole matrix row), or the sign itself."""
    value: Any
    line: int
    spaced: bool
    """Whether blanks precede it: [1 -2] has two elements, [1 - 2] and [1-2] have one."""


_TOKEN = re.compile(
    r"""(?P<blank>[ \t\f\xa0]+|\.\.\.[^\n]*\n?)
      | (?P<comment>[%\#][^\n]*)
      | (?P<number>(?:\d+(?:\.(?![*/^]|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)
      | (?P<name>[A-Za-z]\w*(?:\.[A-Za-z]\w*)*)
      | (?P<sign>\.[*/^']|[=~<>]=|[-+*/^=<>~&|:;,()\[\]{}\n])""",
    re.VERBOSE | re.ASCII,
)
_TEXT = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_PLAIN_ROW = re.compile(r"([-+\d.eE \t,]*+);?[ \t]*+(?:%(?!\{)[^\n]*)?\n", re.ASCII)
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_CLOSER = {"(": ")", "[": "]", "{": "}"}
VALUE_ENDS = frozenset({"number", "text", "name", ")", "]", "}", ".'"})


def statements(text: str) -> Iterator[list[Token]]:
    text = _without_block_comments(text) + "\n"
    tokens: list[Token] = []
    brackets: list[Token] = []
    position, line, spaced = 0, 1, False
    while position < len(text):
        in_matrix = bool(brackets) and brackets[-1].kind != "("
        # Nearly all of a case is rows of plain numbers, which take this short cut.
        if in_matrix and tokens[-1].kind in ("\n", "numbers") and (row := _row(text, position)):
            numbers, position = row
            tokens.append(Token("numbers", numbers, line, True))
            line += 1
            continue
        follows_value = bool(tokens) and tokens[-1].kind in VALUE_ENDS
        kind, value, end = _next(text, position, line, follows_value and not (spaced and in_matrix))
        if kind in _CLOSER.values() and (not brackets or _CLOSER[brackets.pop().kind] != kind):
            raise NotUnderstood(f"'{kind}' closes nothing", line)
        if kind in ("\n", ";", ",") and not brackets:
            if tokens:
                yield tokens
            tokens = []
        elif kind not in ("blank", "comment"):
            tokens.append(Token(kind, value, line, spaced))
            if kind in _CLOSER:
                brackets.append(tokens[-1])
        spaced = kind == "blank"
        line += text[end - 1] == "\n"
        position = end
    if brackets:
        reason = f"'{brackets[0].kind}' is never closed, so the file may be cut short"
        raise NotUnderstood(reason, brackets[0].line)
    if tokens:
        yield tokens


def _row(text: str, position: int) -> tuple[list[float], int] | None:
    if plain := _PLAIN_ROW.match(text, position):
        cells = plain[1]
        if "," in cells and re.search(r",[ \t]*,", cells):
            return None
        try:
            return list(map(float, cells.replace(",", " ").split())), plain.end()
        except ValueError:
            pass
    return None


def _next(text: str, position: int, line: int, after_value: bool) -> tuple[str, Any, int]:
    first = text[position]
    if first == "'" and after_value:
        return ".'", first, position + 1
    if first in "'\"":
        if quoted := _TEXT.match(text, position):
            return "text", quoted[0][1:-1].replace(first * 2, first), quoted.end()
        raise NotUnderstood("a quotation mark is never closed", line)
    match = _TOKEN.match(text, position)
    if not match:
        raise NotUnderstood(f"{first!r} is out of place", line)
    if match.lastgroup == "number":
        return "number", float(match[0].lower().replace("d", "e")), match.end()
    return match[0] if match.lastgroup == "sign" else str(match.lastgroup), match[0], match.end()


def _without_block_comments(text: str) -> str:
    """Blank out %{ ... %}, which may be nested, and keep the lines' numbers."""
    kept, depth, start = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            depth += 1
            if depth == 1:
                kept.append(text[start : mark.start()])
                start = mark.start()
        elif depth:
            depth -= 1
            if depth == 0:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise NotUnderstood("'%{' is never closed", text.count("\n", 0, start) + 1)
    return "".join([*kept, text[start:]])
