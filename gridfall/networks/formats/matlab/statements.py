"""What the statements of a .m file assign."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridfall.errors import InputError
from gridfall.networks.formats.matlab.expressions import Evaluator, numeric, scalar
from gridfall.networks.formats.matlab.tokens import NotUnderstood, Token, statements


def _numbered(names: str, numbers: list[int]) -> dict[str, int]:
    return dict(zip(names.split(), numbers, strict=True))


# MATPOWER's column names, in the order in which its functions return them.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered(
        "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
        "LAM_P LAM_Q MU_VMAX MU_VMIN",
        [*range(1, 5), *range(1, 18)],
    ),
    "idx_brch": _numbered(
        "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
        "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
        [*range(1, 12), *range(14, 20), 12, 13, 20, 21],
    ),
    "idx_gen": _numbered(
        "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX MU_QMIN "
        "PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
        [*range(1, 11), *range(22, 26), *range(11, 22)],
    ),
    "idx_cost": _numbered(
        "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST", [1, 2, *range(1, 6)]
    ),
}
_BLOCKS = ("for", "parfor", "while", "switch", "try", "elseif")


@dataclass
class Script:
    fields: dict[str, Any] = field(default_factory=dict)
    """The fields of the struct that the file returns."""
    row_lines: dict[str, list[int]] = field(default_factory=dict)
    """For each matrix, the line of each row."""
    changing_lines: list[int] = field(default_factory=list)
    """The lines of statements that changed a matrix afterwards."""


def read_script(text: str, source: str) -> Script:
    reader = _Reader(Evaluator(budget=1_000_000 + 20 * len(text)))
    line = 1
    try:
        with np.errstate(all="ignore"):
            for tokens in statements(text):
                line = tokens[0].line
                if not reader.read(tokens):
                    break
            else:
                if reader.conditions:
                    raise NotUnderstood("an 'if' has no 'end'")
    except (NotUnderstood, RecursionError) as error:
        reason = error if isinstance(error, NotUnderstood) else "it is nested too deeply"
        line = getattr(error, "line", 0) or line
        quoted = " ".join(text.split("\n", line)[line - 1][:200].split())[:70]
        raise InputError(
            f'{source}, line {line}: cannot read "{quoted}": {reason}. A case file is read as '
            "data and never run. Correct the line, or load the case in MATPOWER and write it "
            "out with savecase."
        ) from None
    return reader.result()


class _Reader:
    def __init__(self, evaluator: Evaluator) -> None:
        self.conditions: list[bool | None] = []  # None: inside a branch that is not taken
        self._evaluator = evaluator
        self._variables = evaluator.variables
        self._prefix = "mpc."
        self._started = False
        self._script = Script()

    def result(self) -> Script:
        def own(named: dict[str, Any]) -> dict[str, Any]:
            prefix = self._prefix
            return {
                key[len(prefix) :]: item for key, item in named.items() if key.startswith(prefix)
            }

        return Script(
            own(self._variables), own(self._script.row_lines), self._script.changing_lines
        )

    def read(self, tokens: list[Token]) -> bool:
        """Apply one statement. False means that the case ends here."""
        word = tokens[0].value if tokens[0].kind == "name" else ""
        first, self._started = not self._started, True
        self._evaluator.start(tokens)
        if word in _BLOCKS:
            raise NotUnderstood(f"'{word}' is not supported")
        if word == "function":
            if first:
                self._signature(tokens)
            return first
        if word in ("if", "else", "end", "endif", "endfunction"):
            self._branch(word)
        elif self._active:
            if word == "return":
                return False
            self._assign(word, tokens)
        return True

    @property
    def _active(self) -> bool:
        return not self.conditions or bool(self.conditions[-1])

    def _signature(self, tokens: list[Token]) -> None:
        kinds = [token.kind for token in tokens]
        head = tokens[1 : kinds.index("=")] if "=" in kinds else []
        outputs = [token.value for token in head if token.kind == "name"]
        if outputs:  # Format version 1 returns each matrix by itself.
            self._prefix = f"{outputs[0]}." if len(outputs) == 1 else ""

    def _branch(self, word: str) -> None:
        self._evaluator.take("name")
        if word == "if" and not self._active:
            self.conditions.append(None)
            return
        if word == "if":
            self.conditions.append(scalar(self._evaluator.expression()) != 0)
        elif word == "else" and not self.conditions:
            raise NotUnderstood("'else' has no 'if'")
        elif self.conditions:
            taken = self.conditions.pop()
            if word == "else":
                self.conditions.append(None if taken is None else not taken)
        self._evaluator.take("")

    def _assign(self, name: str, tokens: list[Token]) -> None:
        evaluator = self._evaluator
        if name == "define_constants" and len(tokens) == 1:
            for numbers in _INDEX_FUNCTIONS.values():
                self._define(list(numbers), numbers)
        elif tokens[0].kind == "[":
            self._unpack()
        elif not any(token.kind == "=" for token in tokens):
            raise NotUnderstood("it is not an assignment")
        else:
            evaluator.take("name")
            if name in self._variables and name.startswith(self._prefix):
                self._script.changing_lines.append(tokens[0].line)
            if evaluator.next.kind == "(":
                self._assign_part(name)
            else:
                self._assign_whole(name)

    def _assign_whole(self, name: str) -> None:
        if f"{name}." == self._prefix:
            raise NotUnderstood("it replaces the whole case")
        self._evaluator.take("=")
        self._variables[name] = self._evaluator.expression()
        self._evaluator.take("")
        self._script.row_lines[name] = self._evaluator.row_lines

    def _assign_part(self, name: str) -> None:
        if name not in self._variables:
            raise NotUnderstood(f"'{name}' is not defined above")
        matrix = numeric(self._variables[name]).copy()
        self._evaluator.spend(matrix.size // 16)  # a copy costs far less than arithmetic
        part = self._evaluator.subscripts(matrix)
        self._evaluator.take("=")
        value = numeric(self._evaluator.expression())
        self._evaluator.take("")
        shape = matrix[part].shape
        if value.size != 1 and value.squeeze().shape != matrix[part].squeeze().shape:
            raise NotUnderstood("the two sides differ in size")
        matrix[part] = value if value.size == 1 else value.reshape(shape)
        self._variables[name] = matrix

    def _unpack(self) -> None:
        """[F_BUS, T_BUS, ...] = idx_brch"""
        evaluator, names = self._evaluator, []
        evaluator.take("[")
        while not evaluator.skip("]"):
            names.append("~" if evaluator.skip("~") else evaluator.take("name").value)
            evaluator.skip(",")
        evaluator.take("=")
        function = evaluator.take("name").value
        if function not in _INDEX_FUNCTIONS:
            raise NotUnderstood(f"it calls '{function}'")
        if evaluator.skip("("):
            evaluator.take(")")
        evaluator.take("")
        self._define(names, _INDEX_FUNCTIONS[function])

    def _define(self, names: list[str], numbers: dict[str, int]) -> None:
        for name, number in zip(names, numbers.values(), strict=False):
            self._variables[name] = np.array([[float(number)]])
