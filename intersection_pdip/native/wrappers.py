"""Gives each entry point a twin that Python calls as a built-in function.

A call through ctypes takes ten times as long, and a solve makes hundreds. The twins use CPython's
stable ABI, and the first fields of NumPy's arrays and dtypes, which are the same in NumPy 1 and 2.
Their first argument is a tuple that starts with the table's address and the class of arrays.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir

from intersection_pdip.native.arithmetic import FLOAT, INT
from intersection_pdip.native.memory import WORDS

_BYTE, _I32 = ir.IntType(8), ir.IntType(32)
_OBJECT = _BYTE.as_pointer()
_API = {
    "PyErr_BadArgument": ir.FunctionType(_I32, []),
    "PyErr_Occurred": ir.FunctionType(_OBJECT, []),
    "PyFloat_AsDouble": ir.FunctionType(FLOAT, [_OBJECT]),
    "PyFloat_FromDouble": ir.FunctionType(_OBJECT, [FLOAT]),
    "PyLong_AsVoidPtr": ir.FunctionType(INT.as_pointer(), [_OBJECT]),
}
# Where the fields stand, in bytes
_HEAD, _ITEMS = object.__basicsize__, tuple.__basicsize__
_CLASS = _HEAD - 8
_DATA, _RANK, _SHAPE, _DTYPE, _FLAGS = (_HEAD + at for at in (0, 8, 16, 40, 48))
_LETTER, _BYTE_ORDER = _HEAD + 9, _HEAD + 10
_CONTIGUOUS_AND_ALIGNED = 0x101
_SWAPPED = ord(">" if sys.byteorder == "little" else "<")


class _Twin:
    """Writes one METH_FASTCALL function."""

    def __init__(self, entry: ir.Function) -> None:
        kind = ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT.as_pointer(), INT])
        self.function = ir.Function(entry.module, kind, f"python_{entry.name}")
        self.builder = ir.IRBuilder(self.function.append_basic_block())

    def api(self, name: str, *arguments: ir.Value) -> ir.Value:
        module = self.function.module
        function = module.globals.get(name) or ir.Function(module, _API[name], name)
        return self.builder.call(function, arguments)

    def field(self, owner: ir.Value, at: int, kind: ir.Type) -> ir.Value:
        place = self.builder.gep(owner, [INT(at)])
        return self.builder.load(self.builder.bitcast(place, kind.as_pointer()))

    @contextmanager
    def failing_if(self, left: ir.Value, test: str, right: ir.Value) -> Iterator[None]:
        with self.builder.if_then(self.builder.icmp_unsigned(test, left, right), likely=False):
            yield
            self.builder.ret(_OBJECT(None))

    def require(self, left: ir.Value, test: str, right: ir.Value) -> None:
        with self.failing_if(left, "==" if test == "!=" else "!=", right):
            self.api("PyErr_BadArgument")

    def number(self, given: ir.Value) -> ir.Value:
        number = self.api("PyFloat_AsDouble", given)
        with (
            self.builder.if_then(self.builder.fcmp_ordered("==", number, FLOAT(-1.0))),
            self.failing_if(self.api("PyErr_Occurred"), "!=", _OBJECT(None)),
        ):
            pass
        return number

    def array(self, given: ir.Value, array_class: ir.Value) -> list[ir.Value]:
        """Return the address and the length of a plain row of floats."""
        self.require(self.field(given, _CLASS, _OBJECT), "==", array_class)
        dtype, wanted = self.field(given, _DTYPE, _OBJECT), _I32(_CONTIGUOUS_AND_ALIGNED)
        self.require(self.field(dtype, _LETTER, _BYTE), "==", _BYTE(ord("d")))
        self.require(self.field(dtype, _BYTE_ORDER, _BYTE), "!=", _BYTE(_SWAPPED))
        self.require(self.field(given, _RANK, _I32), "==", _I32(1))
        self.require(self.builder.and_(self.field(given, _FLAGS, _I32), wanted), "==", wanted)
        length = self.builder.load(self.field(given, _SHAPE, INT.as_pointer()))
        return [self.field(given, _DATA, WORDS), length]


def wrap(entry: ir.Function) -> str:
    """Write the function that calls an entry point, or raises TypeError; return its symbol."""
    twin, kinds = _Twin(entry), [each.type for each in entry.args[1:] if each.type != INT]
    builder, (_, given, count) = twin.builder, twin.function.args
    twin.require(count, "==", INT(1 + len(kinds)))
    owner, *objects = (builder.load(builder.gep(given, [INT(i)])) for i in range(1 + len(kinds)))
    address, array_class = (twin.field(owner, _ITEMS + at, _OBJECT) for at in (0, 8))
    values = [twin.api("PyLong_AsVoidPtr", address)]
    for each, kind in zip(objects, kinds, strict=True):
        values += twin.array(each, array_class) if kind == WORDS else [twin.number(each)]
    builder.ret(twin.api("PyFloat_FromDouble", builder.call(entry, values)))
    return str(twin.function.name)
