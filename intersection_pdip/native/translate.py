"""Translates kernels, which are a small part of Python, into one LLVM module.

A kernel has numbers, the arrays and records of its `Work`, `np.zeros` of a constant shape, `for`
over a `range` or over `independent`, `while`, `if`, and calls of other such functions. It raises
nothing. A variable keeps the type of its first value, a loop's counter is neither assigned nor used
after it, and a name that is bound to an array or a record is not carried round a loop.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from intersection_pdip.arrays import Floats
from intersection_pdip.native.arithmetic import FLOAT, INT
from intersection_pdip.native.expressions import Bound
from intersection_pdip.native.memory import WORDS, View
from intersection_pdip.native.statements import Writer

Layout = dict[str, tuple[int, np.dtype, int]]


def symbol(function: Callable[..., Any]) -> str:
    """Return the name of a function's machine code, which no library has too."""
    return f"kernel_{function.__name__}"


def _declare(
    module: ir.Module, function: Callable[..., Any], result: ir.Type, takes: list[ir.Type]
) -> ir.Function:
    entry = ir.Function(module, ir.FunctionType(result, takes), symbol(function))
    entry.attributes.add("noinline")
    return entry


def _parameters(function: Callable[..., float]) -> list[ir.Type]:
    """Return the table's type, a double for each number, and an address and a length for a row."""
    takes = [INT.as_pointer()]
    for parameter in list(inspect.signature(function).parameters.values())[1:]:
        takes += [WORDS, INT] if parameter.annotation == Floats else [FLOAT]
    return takes


def kernel_module(
    functions: Sequence[Callable[..., float]], layout: Layout, flags: tuple[str, ...]
) -> ir.Module:
    """Write each as `double f(int64 *table, ...)`. `flags` are LLVM's fast-math flags."""
    module = ir.Module()
    entries = {f: _declare(module, f, FLOAT, _parameters(f)) for f in functions}
    for function, entry in entries.items():
        writer, given = Writer(entry, flags, entries), iter(entry.args)
        table = next(given)
        arguments = [
            View(each, (next(given),), np.dtype(float), ("arguments",))
            if each.type == WORDS
            else each
            for each in given
        ]
        result = writer.write_out(function, [Bound(table, layout), *arguments])
        writer.builder.ret(writer.arithmetic.cast(result, FLOAT))
    return module


def pointer_module(functions: Sequence[Callable[..., None]], flags: tuple[str, ...]) -> ir.Module:
    """Write each as `void f(double *x, double *p, double *y)`, for arrays that do not overlap.

    One with five parameters also takes how many columns `x` and `y` have, and how many to do.
    """
    module = ir.Module()
    for function in functions:
        takes = [WORDS] * 3 + [INT] * (function.__code__.co_argcount - 3)
        entry = _declare(module, function, ir.VoidType(), takes)
        writer, columns = Writer(entry, flags, {}), entry.args[3:4]
        views = [
            View(pointer, (0,) if name == "p" else (0, *columns), np.dtype(float), (name,))
            for name, pointer in zip("xpy", entry.args, strict=False)
        ]
        writer.write_out(function, [*views, *entry.args[3:]])
        writer.builder.ret_void()
    return module
