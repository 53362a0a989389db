"""The value of an expression: a matrix of numbers, a text, or the rows of a cell array."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from gridfall.networks.formats.matlab.tokens import NotUnderstood, Token

_CONSTANTS = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi}
_CONSTANTS |= {"true": True, "false": False}
_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    "isinf": np.isinf,
    "isnan": np.isnan,
    "find": lambda mask: np.flatnonzero(mask.T)[:, None] + 1.0,
}
# sign: (precedence, operation)
_RANGE, _UNARY = 4, 7
_OPERATORS: dict[str, tuple[int, Any]] = {
    "|": (1, np.logical_or),
    "&": (2, np.logical_and),
    "==": (3, np.equal),
    "~=": (3, np.not_equal),
    "<": (3, np.less),
    "<=": (3, np.less_equal),
    ">": (3, np.greater),
    ">=": (3, np.greater_equal),
    ":": (_RANGE, None),
    "+": (5, np.add),
    "-": (5, np.subtract),
    **dict.fromkeys(("*", ".*"), (6, np.multiply)),
    **dict.fromkeys(("/", "./"), (6, np.divide)),
    **dict.fromkeys(("^", ".^"), (8, np.power)),
}
_ROW_ENDS = ("\n", ";")


class Evaluator:
    """Reads expressions from the tokens of one statement at a time."""

    def __init__(self, budget: int) -> None:
        self.variables: dict[str, Any] = {}
        self.row_lines: list[int] = []
        """The line of each row of the matrix that was read last."""
        self._budget = budget
        self._tokens: list[Token] = []
        self._position = 0
        self._sizes: list[int] = []  # what `end` means, in nested subscripts

    def start(self, tokens: list[Token]) -> None:
        self._tokens, self._position = [*tokens, Token("", "", tokens[-1].line, False)], 0
        self.row_lines = []

    @property
    def next(self) -> Token:
        return self._tokens[self._position]

    def take(self, kind: str) -> Token:
        token = self.next
        if token.kind != kind:
            found = f"'{token.value}'" if token.kind.strip() else "the end of the line"
            raise NotUnderstood(f"{found} is out of place", token.line)
        self._position += 1
        return token

    def skip(self, kind: str) -> bool:
        return self.next.kind == kind and bool(self.take(kind))

    def spend(self, cells: float) -> None:
        """Keep the work in proportion to the file, however its statements multiply matrices."""
        if not cells <= self._budget:
            raise NotUnderstood("it computes far more numbers than a case needs")
        self._budget -= int(cells)

    def expression(self, above: int = 0, in_matrix: bool = False) -> Any:
        value = self._operand(above, in_matrix)
        while self.next.kind in _OPERATORS and not (in_matrix and self._starts_element()):
            sign = self.next.kind
            precedence = _OPERATORS[sign][0]
            if precedence <= above:
                break
            self.take(sign)
            value = self._combine(sign, value, self.expression(precedence, in_matrix))
            if sign == ":" and self.next.kind == ":":
                raise NotUnderstood("ranges with a step are not supported")
        return value

    def _starts_element(self) -> bool:
        after = self._tokens[self._position + 1]
        return self.next.kind in ("+", "-") and self.next.spaced and not after.spaced

    def _combine(self, sign: str, left: Any, right: Any) -> np.ndarray:
        left, right = numeric(left), numeric(right)
        if sign == ":":
            self.spend(abs(scalar(right) - scalar(left)))
            return np.arange(scalar(left), scalar(right) + 1e-9)[None, :]
        one_left, one_right = left.size == 1, right.size == 1
        # Between two matrices, * / and ^ would be linear algebra.
        fits = {"*": one_left or one_right, "/": one_right, "^": one_left and one_right}
        if not fits.get(sign, one_left or one_right or left.shape == right.shape):
            raise NotUnderstood(f"the two sides of '{sign}' do not fit together")
        self.spend(max(left.size, right.size))
        return np.asarray(_OPERATORS[sign][1](left, right))

    def _operand(self, above: int, in_matrix: bool) -> Any:
        if (sign := self.next.kind) in ("+", "-", "~"):
            self.take(sign)
            value: Any = numeric(self.expression(max(above, _UNARY), in_matrix))
            self.spend(value.size)
            return {"+": np.positive, "-": np.negative, "~": np.logical_not}[sign](value)
        value = self._primary(in_matrix)
        while self.skip(".'"):
            value = value if isinstance(value, list) else numeric(value).T
            self.row_lines = []
        return value

    def _primary(self, in_matrix: bool) -> Any:
        if self.next.kind == "name":
            token = self.take("name")
            return self._named(
                token, self.next.kind == "(" and not (in_matrix and self.next.spaced)
            )
        if self.next.kind == "text":
            return self.take("text").value
        if self.skip("["):
            return self._matrix(self._rows("]"))
        if self.skip("{"):
            return [cells for _, cells in self._rows("}")]
        if self.skip("("):
            value = self.expression()
            self.take(")")
            return value
        return np.array([[self.take("number").value]])

    def _named(self, token: Token, called: bool) -> Any:
        name = token.value
        if name in self.variables:
            value = self.variables[name]
            return numeric(value)[self.subscripts(numeric(value))] if called else value
        if name in _CONSTANTS:
            return np.array([[_CONSTANTS[name]]])
        if name == "end" and self._sizes:
            return np.array([[float(self._sizes[-1])]])
        if name in _FUNCTIONS and called:
            self.take("(")
            argument = numeric(self.expression())
            self.take(")")
            self.spend(argument.size)
            return _FUNCTIONS[name](argument)
        raise NotUnderstood(f"'{name}' is neither a number nor anything defined above", token.line)

    def subscripts(self, matrix: np.ndarray) -> tuple[np.ndarray, ...]:
        """Read (rows, columns) as an index for numpy."""
        self.take("(")
        rows = self._subscript(matrix.shape[0])
        self.take(",")
        columns = self._subscript(matrix.shape[1])
        self.take(")")
        self.spend(len(rows) * len(columns) + len(rows) + len(columns))
        return np.ix_(rows, columns)

    def _subscript(self, size: int) -> np.ndarray:
        if self.skip(":"):
            return np.arange(size)
        self._sizes.append(size)
        value = self.expression()
        self._sizes.pop()
        positions = numeric(value).ravel(order="F")
        if value.dtype == bool:
            positions = np.flatnonzero(positions) + 1
        if not np.all((positions >= 1) & (positions <= size) & (positions % 1 == 0)):
            raise NotUnderstood(f"a subscript is not a whole number from 1 to {size}")
        return positions.astype(int) - 1

    def _rows(self, closer: str) -> list[tuple[int, list[Any]]]:
        rows = []
        while not self.skip(closer):
            line, cells = self.next.line, []
            if self.next.kind == "numbers":
                cells = self.take("numbers").value
            elif not any(map(self.skip, _ROW_ENDS)):
                while self.next.kind not in (*_ROW_ENDS, closer):
                    cells.append(self._element(closer))
            if cells:
                rows.append((line, cells))
        return rows

    def _element(self, closer: str) -> Any:
        value = self.expression(in_matrix=True)
        if not (self.skip(",") or self.next.spaced or self.next.kind in (*_ROW_ENDS, closer)):
            self.take(",")  # 1.5.2 is damage, not two numbers
        return scalar(value) if isinstance(value, np.ndarray) and value.size == 1 else value

    def _matrix(self, rows: list[tuple[int, list[Any]]]) -> np.ndarray:
        lines, numbers = [], []
        for line, cells in rows:
            plain = set(map(type, cells)) == {float}
            for row in [cells] if plain else self._side_by_side(cells, line):
                lines.append(line)
                numbers.append(row)
        if len(widths := Counter(map(len, numbers))) > 1:
            usual = widths.most_common(1)[0][0]
            odd = next(index for index, row in enumerate(numbers) if len(row) != usual)
            reason = f"this row has {len(numbers[odd])} numbers where the others have {usual}"
            raise NotUnderstood(reason, lines[odd])
        self.row_lines = lines
        return np.array(numbers, dtype=float) if numbers else np.zeros((0, 0))

    def _side_by_side(self, cells: list[Any], line: int) -> list[list[float]]:
        blocks = [block for cell in cells if (block := numeric(cell, line)).size]
        self.spend(4 * sum(block.size for block in blocks))
        if len({len(block) for block in blocks}) > 1:
            raise NotUnderstood("the parts of this row differ in height", line)
        return list(np.hstack(blocks).tolist()) if blocks else []


def numeric(value: Any, line: int = 0) -> np.ndarray:
    if isinstance(value, str | list):
        raise NotUnderstood("there is text where a number is needed", line)
    return np.atleast_2d(np.asarray(value, dtype=float))


def scalar(value: Any) -> float:
    if numeric(value).size != 1:
        raise NotUnderstood("there is a matrix where one number is needed")
    return float(numeric(value).item())
