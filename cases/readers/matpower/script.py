"""Running the statements of a `.m` case. One that is not understood is refused, never skipped."""

from typing import Any

import numpy as np

from ....errors import Incomplete, InputError
from .expressions import MAX_NESTING, Evaluator
from .scanner import SEPARATORS, Scanner
from .values import assigned, matrix, number

_BLOCK_ENDS = ("end", "endif", "endfunction", "else", "elseif")
_BLOCK_STARTS = ("if", "for", "while", "switch", "try")


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: column for column, name in enumerate(names.split(), first)}


# The constants that MATPOWER's `idx_` functions return, in the order in which they return them.
_INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered(
        "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
    ),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
}


def run_script(source: str) -> dict[str, Any]:
    """The fields of the case that the source builds."""
    with np.errstate(all="ignore"):
        case = _Script(source).run()
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in case:
            raise Incomplete(
                f"the file ends without setting '{name}': it is cut short, or not a MATPOWER case"
            )
    return case


class _Script:
    def __init__(self, source: str) -> None:
        self._scanner = Scanner(source)
        self._variables: dict[str, Any] = {}
        self._evaluator = Evaluator(self._scanner, self._variables, 1_000_000 + 20 * len(source))
        self._returned = False

    def run(self) -> dict[str, Any]:
        scanner = self._scanner
        try:
            outputs = self._header()
            self._block(0)
            if not self._returned:
                if scanner.token.text in ("end", "endfunction"):
                    scanner.take()
                self._skip_separators()
                if scanner.token.kind != "finish":
                    raise scanner.unexpected()
        except InputError as error:
            raise (error if str(error).startswith("line ") else scanner.error(str(error))) from None
        # Version 1 of the format returns each matrix on its own.
        case = self._variables.get(outputs[0]) if len(outputs) == 1 else self._variables
        return case if isinstance(case, dict) else self._variables

    def _header(self) -> list[str]:
        """The names of what the function returns."""
        scanner = self._scanner
        self._skip_separators()
        if not scanner.accept("function"):
            return ["mpc"]
        outputs = self._names() if scanner.token.text == "[" else [scanner.name()]
        scanner.expect("=")
        while scanner.token.kind != "finish" and scanner.token.text not in (";", "\n"):
            scanner.take()
        return outputs

    def _block(self, nesting: int) -> None:
        scanner = self._scanner
        while not self._returned:
            self._skip_separators()
            if scanner.token.kind == "finish" or scanner.token.text in _BLOCK_ENDS:
                return
            if scanner.accept("if"):
                self._conditional(nesting + 1)
            elif scanner.accept("return"):
                self._returned = True
            else:
                self._statement()

    def _statement(self) -> None:
        scanner = self._scanner
        if scanner.accept("define_constants"):
            for constants in _INDEX_FUNCTIONS.values():
                self._variables.update({name: number(float(n)) for name, n in constants.items()})
        elif scanner.token.text == "[":
            self._column_constants()
        else:
            self._assignment()
        if not scanner.ends_statement():
            raise scanner.unexpected()

    def _column_constants(self) -> None:
        names = self._names()
        self._scanner.expect("=")
        constants = _INDEX_FUNCTIONS.get(self._scanner.token.text, {})
        if len(names) > len(constants):
            raise self._scanner.unexpected()
        self._scanner.take()
        self._variables.update(
            {name: number(float(n)) for name, n in zip(names, constants.values(), strict=False)}
        )

    def _assignment(self) -> None:
        scanner = self._scanner
        owner, name = self._variables, scanner.name()
        while scanner.accept("."):
            owner = owner.setdefault(name, {})
            if not isinstance(owner, dict):
                raise InputError(f"'{name}' has no fields")
            name = scanner.name()
        if scanner.accept("="):
            owner[name] = self._evaluator.expression()
        elif scanner.token.text == "(" and name in owner:
            table = matrix(owner[name])
            rows, columns = self._evaluator.subscripts(table)
            scanner.expect("=")
            self._evaluator.count_work(table.size)
            owner[name] = assigned(table, rows, columns, matrix(self._evaluator.expression()))
        else:
            raise InputError(
                f"the statement that starts with '{name[:40]}' is not one that gridtop evaluates"
            )

    def _conditional(self, nesting: int) -> None:
        if nesting > MAX_NESTING:
            raise InputError(f"'if' is nested more than {MAX_NESTING} deep")
        scanner = self._scanner
        keyword, decided = "if", False
        while keyword not in ("end", "endif"):
            if not decided and (keyword == "else" or self._condition()):
                decided = True
                self._block(nesting)
            else:
                self._pass_over_block()
            if self._returned:
                return
            if scanner.token.text not in _BLOCK_ENDS:
                raise scanner.unexpected()
            keyword = scanner.take().text

    def _condition(self) -> bool:
        value = matrix(self._evaluator.expression())
        return bool(value.size and value.all())

    def _pass_over_block(self) -> None:
        """Move to the end of a branch that MATLAB would not run either."""
        scanner = self._scanner
        blocks = brackets = 0
        while scanner.token.kind != "finish":
            text = scanner.token.text
            brackets += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
            if not brackets:
                if not blocks and text in _BLOCK_ENDS:
                    return
                blocks += (text in _BLOCK_STARTS) - (text in ("end", "endif"))
            scanner.take()

    def _names(self) -> list[str]:
        self._scanner.expect("[")
        names = []
        while not self._scanner.accept("]"):
            names.append("~" if self._scanner.accept("~") else self._scanner.name())
            self._scanner.accept(",")
        return names

    def _skip_separators(self) -> None:
        while self._scanner.token.text in SEPARATORS:
            self._scanner.take()
