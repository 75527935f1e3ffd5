"""Checks the arrays that a kernel module is bound to, because compiled code checks nothing.

A kernel module states what it needs in three ways:
- The annotations of its `Work` tuple give the element types.
- Its optional `shapes(w)` returns the shape that each array must have, by name. It may read the
  arrays' shapes and record types, but not their values.
- Each `call(...)` in its source names the field that holds a function's address, and the three
  arrays or record fields that the function gets. An argument or a result of several parts runs on
  through the record's next fields, one for each part. So it is for `call_for_each(...)`, whose
  fields have a last axis of columns.
"""

import ast
import ctypes
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any, get_type_hints

import numpy as np

from intersection_pdip.arrays import Floats, Ints
from intersection_pdip.native.sources import sources

Work = Any
"""A kernel module's named tuple of arrays."""

LONGEST_AXIS = 2**28 - 1
_CALLS = ("call", "call_for_each")
_REMEMBERED = 4096
_SIGNATURES: dict[int, "Signature"] = {}
_SOUND: set[tuple[Any, ...]] = set()


class BindingError(ValueError):
    """An array is not what the kernels that would use it assume."""


@dataclass(frozen=True)
class Signature:
    """How many doubles a compiled `f(x, p, y)` reads and writes, in each part of the three."""

    name: str
    argument: tuple[int, ...]
    parameters: tuple[int, ...]
    result: tuple[int, ...]
    by_columns: bool = False
    """Whether it is for `call_for_each`."""


def declare(address: int, signature: Signature) -> None:
    """Allow kernels to `call` the function at an address."""
    _SIGNATURES[address] = signature


def address_table(module: ModuleType, work: Work) -> list[int]:
    """Return the address and the shape of each array in turn, or raise BindingError."""
    if type(work) is not module.Work:
        raise BindingError(f"{module.__name__} needs its own Work, not {type(work)}")
    table: list[int] = []
    forms: list[Any] = [module]
    for name, array in zip(work._fields, work, strict=True):
        if not isinstance(array, np.ndarray):
            raise BindingError(f"{module.__name__}: {name} is not an array")
        buffer: Any = array
        try:  # several times quicker than `array.ctypes.data`, and it checks the flags
            data = ctypes.addressof(ctypes.c_char.from_buffer(buffer)) if array.size else 0
        except (TypeError, ValueError) as error:
            raise BindingError(f"{module.__name__}: {name}: {error}") from None
        if data % 8:
            raise BindingError(f"{module.__name__}: {name} is not aligned")
        shape = array.shape
        table.append(data)
        table += shape
        forms += array.dtype, shape
    # Each solve binds anew, so what has passed is remembered.
    form = (*forms, *_functions(module, work))
    if form not in _SOUND:
        for check in (_wrong_types, _wrong_shapes, _wrong_calls):
            if faults := list(check(module, work)):
                raise BindingError(f"{module.__name__}: {'; '.join(faults)}")
        if len(_SOUND) >= _REMEMBERED:
            _SOUND.clear()
        _SOUND.add(form)
    return table


def _wrong_types(module: ModuleType, work: Work) -> Iterator[str]:
    for (name, kind), array in zip(_annotations(module).items(), work, strict=True):
        if kind in (Floats, Ints):
            wanted = np.dtype(np.float64 if kind == Floats else np.int64)
            if array.dtype != wanted:
                yield f"{name} holds {array.dtype}, not {wanted}"
        elif not _is_packed_doubles(array.dtype):
            yield f"{name} does not hold records of float64 without gaps"


@cache
def _annotations(module: ModuleType) -> dict[str, Any]:
    return get_type_hints(module.Work)


@cache
def _is_packed_doubles(dtype: np.dtype) -> bool:
    names = dtype.names or ()
    return bool(names) and dtype == np.dtype([(name, "f8", dtype[name].shape) for name in names])


def _wrong_shapes(module: ModuleType, work: Work) -> Iterator[str]:
    for name, array in zip(work._fields, work, strict=True):
        if max(array.shape, default=0) > LONGEST_AXIS:
            yield f"{name} is longer than {LONGEST_AXIS}"
    try:
        shapes = module.shapes(work) if hasattr(module, "shapes") else {}
    except (LookupError, TypeError, ValueError) as error:
        yield f"an array has the wrong rank or fields: {error}"
        return
    for name, wanted in shapes.items():
        if (shape := getattr(work, name).shape) != wanted:
            yield f"{name} has the shape {shape}, not {wanted}"


@cache
def _calls(module: ModuleType) -> list[list[str]]:
    """Return, for each `call` that a module can reach, its operands' fields and its kind."""
    found = []
    for home, text in sources(module).items():
        for node in ast.walk(ast.parse(text)) if b"call(" in text or b"each(" in text else ():
            if isinstance(node, ast.Call) and ast.unparse(node.func) in _CALLS:
                fields = [each.attr for each in node.args[:4] if isinstance(each, ast.Attribute)]
                if len(fields) != 4:
                    raise BindingError(f"{home}:{node.lineno}: `call` takes four named fields")
                found.append([*fields, ast.unparse(node.func)])
    return found


def _holders(work: Work, field: str) -> list[np.ndarray]:
    return [array for array in work if field in (array.dtype.names or ())]


def _functions(module: ModuleType, work: Work) -> list[float]:
    """Return the address of each `call`, from the first record that holds one; else 0."""
    found = []
    for field, *_ in _calls(module):
        for array in work:
            if field in (array.dtype.names or ()) and array.size:
                found.append(array[field].item(0))
                break
        else:
            found.append(0.0)
    return found


def _wrong_calls(module: ModuleType, work: Work) -> Iterator[str]:
    for (field, *operands, kind), address in zip(
        _calls(module), _functions(module, work), strict=True
    ):
        signature = _SIGNATURES.get(int(address)) if math.isfinite(address) else None
        if signature is None or kind != _CALLS[signature.by_columns]:
            yield f"{field} does not hold the address of a declared function"
            continue
        needs = (signature.argument, signature.parameters, signature.result)
        for operand, parts in zip(operands, needs, strict=True):
            if not _fits(work, operand, parts, signature.by_columns):
                yield f"{operand} does not fit {signature.name}, whose parts have the sizes {parts}"


def _fits(work: Work, operand: str, parts: tuple[int, ...], by_columns: bool) -> bool:
    """Say whether every array or record field of this name is laid out as the parts are."""
    verdicts = [getattr(work, operand).size == sum(parts)] if operand in work._fields else []
    wanted = list(parts)
    while wanted and not wanted[-1]:  # a record pads the fields that would be empty
        wanted.pop()
    for array in _holders(work, operand):
        names = array.dtype.names or ()
        columns = array.dtype[operand].shape[-1] if by_columns else 1
        sizes = [array.dtype[name].itemsize / 8 / columns for name in names[names.index(operand) :]]
        verdicts.append(sizes[: len(wanted)] == wanted)
    return bool(verdicts) and all(verdicts)
