"""A kernel's arrays and records in LLVM: pointers, shapes, and which may not overlap."""

import ast
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

from intersection_pdip.native.arithmetic import (
    FLOAT,
    INT,
    VECTOR,
    Arithmetic,
    Unsupported,
    Value,
    scalar,
)
from intersection_pdip.native.binding import LONGEST_AXIS

WORDS = FLOAT.as_pointer()
"""Every element and every field is a whole number of 8-byte words."""


@dataclass(frozen=True)
class View:
    """An array, or without a shape one element or record of it."""

    pointer: ir.Value
    shape: tuple[Value, ...]
    dtype: np.dtype
    home: tuple[str, ...]
    """The array of `Work` that it is in, and then the field. Different homes never overlap."""


class Distinct(ir.MDValue):
    """Metadata that is equal to no other. If it says anything, it begins with itself."""

    def __init__(self, module: ir.Module, *entries: list[Any]) -> None:
        said = [module.add_metadata(entry) for entry in entries]
        super().__init__(module, [self, *said] if said else [], str(len(module.metadata)))

    def descr(self, text: list[str]) -> None:
        """Write it."""
        text.append("distinct ")
        super().descr(text)

    __eq__, __hash__ = object.__eq__, object.__hash__


def on_stack(builder: ir.IRBuilder, kind: ir.Type) -> ir.Value:
    """Return room for a variable of the function that is being written."""
    entry = ir.IRBuilder()
    entry.position_at_start(builder.function.entry_basic_block)
    return entry.alloca(kind)


class Memory:
    """Indices are not checked, and only a constant one may count from the end."""

    def __init__(self, builder: ir.IRBuilder, arithmetic: Arithmetic) -> None:
        self._builder, self._arithmetic, self._module = builder, arithmetic, builder.module
        self.group: Distinct | None = None
        """What marks the accesses of the loop in hand, if its turns are independent."""

    def zeros(self, shape: Any) -> View:
        """Return a small array of a constant shape, which can live in registers."""
        shape = shape if isinstance(shape, tuple) else (shape,)
        if not all(isinstance(length, int) for length in shape):
            raise Unsupported("a local array needs a constant shape")
        kind = ir.ArrayType(FLOAT, math.prod(shape))
        slot = on_stack(self._builder, kind)
        self._builder.store(kind(None), slot)
        return View(self._builder.bitcast(slot, WORDS), shape, np.dtype(float), ())

    def bound(self, table: ir.Value, at: int, name: str, dtype: np.dtype, rank: int) -> View:
        """Return an array whose address and shape stand in a table, from an index on."""
        builder, words = self._builder, []
        for index in range(at, at + 1 + rank):
            words.append(builder.load(builder.gep(table, [INT(index)], inbounds=True)))
            words[-1].set_metadata("invariant.load", self._module.add_metadata([]))
        # The mask tells LLVM that lengths are small and not negative.
        shape = tuple(builder.and_(length, INT(LONGEST_AXIS)) for length in words[1:])
        return View(builder.inttoptr(words[0], WORDS), shape, dtype, (name,))

    def constant(self, name: str, values: np.ndarray) -> View:
        """Return a module's own array of floats."""
        if (data := self._module.globals.get(name)) is None:
            kind = ir.ArrayType(FLOAT, values.size)
            data = ir.GlobalVariable(self._module, kind, name)
            data.initializer = kind([float(value) for value in values.flat])
            data.global_constant, data.linkage = True, "internal"
        return View(self._builder.bitcast(data, WORDS), values.shape, np.dtype(float), (name,))

    def index(self, view: View, indices: tuple[Value, ...]) -> View:
        """Return the part of an array that some leading indices select."""
        if len(indices) > len(view.shape):
            raise Unsupported(f"too many indices for {'.'.join(view.home)}")
        binary, offset = self._arithmetic.binary, 0
        for axis, length in enumerate(view.shape):
            offset = binary(ast.Mult, offset, length) if axis else 0
            if axis < len(indices):
                index = indices[axis]
                if isinstance(index, int) and index < 0:
                    index = binary(ast.Add, length, index)
                offset = binary(ast.Add, offset, self._arithmetic.cast(index, INT))
        offset = binary(ast.Mult, offset, view.dtype.itemsize // 8)
        pointer = self._builder.gep(view.pointer, [scalar(offset)], inbounds=True)
        return View(pointer, view.shape[len(indices) :], view.dtype, view.home)

    def field(self, record: View, name: str) -> View:
        """Return a record's field."""
        fields: Any = record.dtype.fields or {}
        if record.shape or name not in fields:
            raise Unsupported(f"{'.'.join(record.home)} has no field {name}")
        dtype, offset, *_ = fields[name]
        pointer = self._builder.gep(record.pointer, [INT(offset // 8)], inbounds=True)
        return View(pointer, dtype.shape, dtype.base, (*record.home, name))

    def value(self, view: View) -> Any:
        """Read a single number. Anything else stays a view."""
        if view.shape or view.dtype.names:
            return view
        return self._tagged(self._builder.load(self._element(view)), view)

    def store(self, view: View, value: Value) -> None:
        """Write a single number."""
        if view.shape or view.dtype.names:
            raise Unsupported("only a number can be assigned to an element")
        value = self._arithmetic.cast(value, FLOAT if view.dtype.kind == "f" else INT)
        self._tagged(self._builder.store(value, self._element(view)), view)

    def load_vector(self, row: View, first: Value) -> ir.Value:
        """Read a vector from a row of floats."""
        return self._tagged(self._builder.load(self._vector(row, first), align=8), row)

    def store_vector(self, row: View, first: Value, vector: ir.Value) -> None:
        """Write a vector into a row of floats."""
        self._tagged(self._builder.store(vector, self._vector(row, first), align=8), row)

    def prefetch(self, row: View, first: Value) -> None:
        """Ask for a vector's memory: as data, to be read, and to be kept in the second cache."""
        pointer, name = self._vector(row, first), "llvm.prefetch.p0"
        hints = [ir.IntType(32)(hint) for hint in (0, 2, 1)]
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (pointer, *hints)])
        declared = self._module.globals.get(name) or ir.Function(self._module, kind, name)
        self._builder.call(declared, [pointer, *hints])

    def _vector(self, row: View, first: Value) -> ir.Value:
        if len(row.shape) != 1 or row.dtype.kind != "f":
            raise Unsupported(f"a vector needs one row of floats of {'.'.join(row.home)}")
        return self._builder.bitcast(self.index(row, (first,)).pointer, VECTOR.as_pointer())

    def _element(self, view: View) -> ir.Value:
        whole = view.dtype.kind != "f"
        return self._builder.bitcast(view.pointer, INT.as_pointer()) if whole else view.pointer

    def _tagged(self, access: ir.Instruction, view: View) -> ir.Instruction:
        """Give each home a type of its own, for LLVM's type-based alias analysis."""
        if not view.home:
            return access
        if self.group:
            access.set_metadata("llvm.access.group", self.group)
        add = self._module.add_metadata
        kind = add([".".join(view.home), add(["arrays"]), INT(0)])
        access.set_metadata("tbaa", add([kind, kind, INT(0)]))
        return access
