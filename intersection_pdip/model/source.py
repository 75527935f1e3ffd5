"""Writes CasADi functions as Python source, for the kernels' compiler."""

import casadi

from intersection_pdip.model.functions import Derived
from intersection_pdip.model.registry import ModelError

_ONE_ARGUMENT = ("sqrt", "exp", "log", "log1p", "expm1")
_ANGULAR = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_TEMPLATES = {
    "ASSIGN": "{0}",
    "ADD": "{0} + {1}",
    "SUB": "{0} - {1}",
    "MUL": "{0} * {1}",
    "DIV": "{0} / {1}",
    "NEG": "-{0}",
    "SQ": "{0} * {0}",
    "TWICE": "2.0 * {0}",
    "INV": "1.0 / {0}",
    "POW": "{0} ** {1}",
    "CONSTPOW": "{0} ** {1}",
    "FABS": "abs({0})",
    "FMIN": "min({0}, {1})",
    "FMAX": "max({0}, {1})",
    "SIGN": "np.sign({0})",
    "COPYSIGN": "np.copysign({0}, {1})",
    "FLOOR": "np.floor({0})",
    "CEIL": "np.ceil({0})",
    "ERF": "math.erf({0})",
    "HYPOT": "np.sqrt({0} * {0} + {1} * {1})",
    "ATAN2": "np.arctan2({0}, {1})",
    "LT": "1.0 * ({0} < {1})",
    "LE": "1.0 * ({0} <= {1})",
    "EQ": "1.0 * ({0} == {1})",
    "NE": "1.0 * ({0} != {1})",
    "NOT": "1.0 * ({0} == 0.0)",
    "AND": "1.0 * (({0} != 0.0) & ({1} != 0.0))",
    "OR": "1.0 * (({0} != 0.0) | ({1} != 0.0))",
    "IF_ELSE_ZERO": "{1} if {0} != 0.0 else 0.0",
    **{name.upper(): f"np.{name}({{0}})" for name in _ONE_ARGUMENT + _ANGULAR},
    **{f"A{name.upper()}": f"np.arc{name}({{0}})" for name in ("sin", "cos", "tan", "sinh")},
}
_OPERATIONS = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}
_MANY_ZEROS = 200
"""From so many on, a loop clears the result: every statement takes time to compile."""
_FIND_ROW = """
def find_row(argument, start):
    points, length = int(TABLES[start]), int(TABLES[start + 1])
    low, high = 0, points
    while low < high:
        middle = (low + high) // 2
        if argument >= TABLES[start + 2 + middle]:
            low = middle + 1
        else:
            high = middle
    return start + 2 + points + low * length
"""


def _body(function: casadi.Function, column_index: str) -> list[str]:
    lines = []
    zero_names, zeros = set(), set()
    names: dict[int, str] = {}
    for index in range(function.n_instructions()):
        operation = _OPERATIONS[function.instruction_id(index)]
        source, target = function.instruction_input(index), function.instruction_output(index)
        if operation == "OUTPUT":
            lines.append(f"y[{target[1]}{column_index}] = {names[source[0]]}")
            if names[source[0]] in zero_names:
                zeros.add(lines[-1])
            continue
        if operation == "CALL":
            argument, start = (names[slot] for slot in source)
            lines.append(f"row = find_row({argument}, int({start}))")
            for column, slot in enumerate(target):
                if slot >= 0:
                    names[slot] = f"t{index}_{column}"
                    lines.append(f"{names[slot]} = TABLES[row + {column}]")
            continue
        if operation == "INPUT":
            value = f"p[{source[1]}]" if source[0] else f"x[{source[1]}{column_index}]"
        elif operation == "CONST":
            value = repr(float(function.instruction_constant(index)))
            if value == "nan":
                raise ModelError("it holds a NaN: use casadi's functions on symbols, not math's")
            if value == "0.0":
                zero_names.add(f"t{index}")
        elif operation in _TEMPLATES:
            value = _TEMPLATES[operation].format(*(names[slot] for slot in source))
        else:
            raise ModelError(f"the CasADi operation {operation.lower()} is not supported")
        names[target[0]] = f"t{index}"
        lines.append(f"t{index} = {value}")
    if len(zeros) < _MANY_ZEROS:
        return lines
    clear = f"for i in range({function.nnz_out(0)}): y[i{column_index}] = 0.0"
    return [clear, *(line for line in lines if line not in zeros)]


def python_source(derived: Derived) -> str:
    """Return a module with one `f(x, p, y)` for each function, listed in `EXPORTS`."""
    functions = derived.functions
    lines = ["import math", "from math import inf", "import numpy as np"]
    lines.append("from intersection_pdip.native.library import independent")
    turns = "range" if derived.tables else "independent"  # a table's search has no vector form
    if derived.tables:
        lines += [f"TABLES = np.array({derived.tables!r}, np.float64)", _FIND_ROW]
    for function in functions:
        if derived.signatures[function.name()].by_columns:
            lines += [
                f"def {function.name()}(x, p, y, columns, count):",
                f"    for k in {turns}(count):",
            ]
            lines += [f"        {line}" for line in _body(function, ", k")]
        else:
            lines.append(f"def {function.name()}(x, p, y):")
            lines += [f"    {line}" for line in _body(function, "")]
    lines.append(f"EXPORTS = ({', '.join(function.name() for function in functions)},)")
    return "\n".join(lines) + "\n"
