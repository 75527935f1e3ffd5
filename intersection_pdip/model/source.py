"""Writes CasADi functions as Python source, for Numba to compile."""

import casadi

from intersection_pdip.model.registry import ModelError

_ONE_ARGUMENT = (
    "sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "log1p", "expm1",
)  # fmt: skip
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
    **{name.upper(): f"np.{name}({{0}})" for name in _ONE_ARGUMENT},
    **{f"A{name.upper()}": f"np.arc{name}({{0}})" for name in ("sin", "cos", "tan", "sinh")},
}
_OPERATIONS = {getattr(casadi, name): name[3:] for name in dir(casadi) if name.startswith("OP_")}


def _body(function: casadi.Function) -> list[str]:
    lines = []
    names: dict[int, str] = {}
    for index in range(function.n_instructions()):
        operation = _OPERATIONS[function.instruction_id(index)]
        source, target = function.instruction_input(index), function.instruction_output(index)
        if operation == "OUTPUT":
            lines.append(f"y[{target[1]}] = {names[source[0]]}")
            continue
        if operation == "INPUT":
            value = f"{'xp'[source[0]]}[{source[1]}]"
        elif operation == "CONST":
            value = repr(float(function.instruction_constant(index)))
            if value == "nan":
                raise ModelError("it holds a NaN: use casadi's functions on symbols, not math's")
        elif operation in _TEMPLATES:
            value = _TEMPLATES[operation].format(*(names[slot] for slot in source))
        else:
            raise ModelError(f"the CasADi operation {operation.lower()} is not supported")
        names[target[0]] = f"t{index}"
        lines.append(f"t{index} = {value}")
    return lines


def python_source(functions: list[casadi.Function]) -> str:
    """Return a module with one `f(x, p, y)` for each function, listed in `EXPORTS`."""
    lines = ["import math", "from math import inf", "import numpy as np"]
    for function in functions:
        lines.append(f"def {function.name()}(x, p, y):")
        lines += [f"    {line}" for line in _body(function)]
    lines.append(f"EXPORTS = ({', '.join(function.name() for function in functions)},)")
    return "\n".join(lines) + "\n"
