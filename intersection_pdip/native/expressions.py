"""A kernel's expressions in LLVM. Arrays, records and tuples exist only while it is translated."""

import ast
import builtins
import inspect
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir

from intersection_pdip.native import vectors
from intersection_pdip.native.arithmetic import (
    FLOAT,
    FUNCTIONS,
    INT,
    TRUTH,
    VECTOR,
    Arithmetic,
    Unsupported,
    scalar,
    widest,
)
from intersection_pdip.native.library import call, call_for_each
from intersection_pdip.native.memory import Memory, View


@dataclass(frozen=True)
class Bound:
    """A kernel's `Work`: a table of addresses and shapes, and what each array is."""

    table: ir.Value
    arrays: dict[str, tuple[int, np.dtype, int]]
    """By name: its index in the table, its dtype and its rank."""


@dataclass(frozen=True)
class Variable:
    """A name that holds a number."""

    slot: ir.Value


class Expressions:
    """Evaluates in one function's scope. `apply` translates a call of another of ours."""

    def __init__(
        self,
        builder: ir.IRBuilder,
        arithmetic: Arithmetic,
        memory: Memory,
        outer: dict[str, Any],
        apply: Callable[[Any, list[Any]], Any],
    ) -> None:
        self._builder, self._outer, self._apply = builder, outer, apply
        self.arithmetic, self.memory = arithmetic, memory
        self.names: dict[str, Any] = {}
        self.running: Collection[str] = ()
        """What the statement in hand assigns to, if it is in an independent loop."""

    def __call__(self, node: ast.AST) -> Any:
        """Return an expression's value."""
        method = getattr(self, f"_{type(node).__name__.lower()}", None)
        if method is None:
            raise Unsupported(f"`{ast.unparse(node)}`")
        value = method(node)
        return self.memory.value(value) if isinstance(value, View) else value

    def place(self, node: ast.AST) -> View:
        """Return the element or the field that an expression names."""
        found = getattr(self, f"_{type(node).__name__.lower()}")(node)
        if not isinstance(found, View):
            raise Unsupported(f"`{ast.unparse(node)}` cannot be assigned to")
        return found

    def _constant(self, node: ast.Constant) -> Any:
        return node.value

    def _name(self, node: ast.Name) -> Any:
        for scope in (self.names, self._outer, vars(builtins)):
            if node.id in scope:
                value = scope[node.id]
                if isinstance(value, np.ndarray):
                    return self.memory.constant(node.id, value)
                return self._builder.load(value.slot) if isinstance(value, Variable) else value
        raise Unsupported(f"the name {node.id} is not defined")

    def _tuple(self, node: ast.Tuple) -> tuple[Any, ...]:
        return tuple(map(self, node.elts))

    def _slice(self, node: ast.Slice) -> slice:
        return slice(*(part and self(part) for part in (node.lower, node.upper, node.step)))

    def _attribute(self, node: ast.Attribute) -> Any:
        owner = self(node.value)
        if isinstance(owner, Bound) and node.attr in owner.arrays:
            at, dtype, rank = owner.arrays[node.attr]
            return self.memory.bound(owner.table, at, node.attr, dtype, rank)
        if isinstance(owner, View):
            return owner.shape if node.attr == "shape" else self.memory.field(owner, node.attr)
        if not (inspect.ismodule(owner) and hasattr(owner, node.attr)):
            raise Unsupported(f"`{ast.unparse(node)}` is not defined")
        return getattr(owner, node.attr)

    def _subscript(self, node: ast.Subscript) -> Any:
        owner, index = self(node.value), self(node.slice)
        if isinstance(owner, tuple) and isinstance(index, int | slice):
            return owner[index]
        if not isinstance(owner, View):
            raise Unsupported(f"`{ast.unparse(node)}`")
        return self.memory.index(owner, index if isinstance(index, tuple) else (index,))

    def _binop(self, node: ast.BinOp) -> ir.Value:
        return self.arithmetic.binary(type(node.op), self(node.left), self(node.right))

    def _unaryop(self, node: ast.UnaryOp) -> Any:
        if isinstance(node.op, ast.Not):
            return self._builder.not_(self.arithmetic.truth(self(node.operand)))
        if not isinstance(node.op, ast.USub):
            raise Unsupported(f"`{ast.unparse(node)}`")
        return self.arithmetic.negate(self(node.operand))

    def _compare(self, node: ast.Compare) -> Any:
        values = [self(each) for each in (node.left, *node.comparators)]
        tests = map(self.arithmetic.compare, map(type, node.ops), values, values[1:])
        return reduce(lambda one, other: self._builder.and_(scalar(one), scalar(other)), tests)

    def _boolop(self, node: ast.BoolOp) -> ir.Value:
        """Unlike Python's, the result is always a truth value."""

        def from_on(index: int) -> ir.Value:
            first = self.arithmetic.truth(self(node.values[index]))
            if index + 1 == len(node.values):
                return first
            if isinstance(node.op, ast.And):
                return self._choose(first, lambda: from_on(index + 1), lambda: TRUTH(False))
            return self._choose(first, lambda: TRUTH(True), lambda: from_on(index + 1))

        return from_on(0)

    def _ifexp(self, node: ast.IfExp) -> Any:
        if isinstance(test := self(node.test), int):
            return self(node.body if test else node.orelse)
        return self._choose(
            self.arithmetic.truth(test), lambda: self(node.body), lambda: self(node.orelse)
        )

    def _choose(self, test: ir.Value, *branches: Callable[[], Any]) -> ir.Value:
        builder, ends = self._builder, []
        *starts, joined = (builder.append_basic_block() for _ in range(3))
        builder.cbranch(test, *starts)
        for start, branch in zip(starts, branches, strict=True):
            builder.position_at_end(start)
            ends.append((scalar(branch()), builder.block))
        kind = widest(*(value for value, _ in ends))
        builder.position_at_end(joined)
        result = builder.phi(kind)
        for value, block in ends:
            builder.position_at_end(block)
            result.add_incoming(self.arithmetic.cast(value, kind), block)
            builder.branch(joined)
        builder.position_at_end(joined)
        return result

    def _call(self, node: ast.Call) -> Any:
        function, values = self(node.func), [self(each) for each in node.args]
        arithmetic = self.arithmetic
        if node.keywords:
            raise Unsupported("an argument by keyword")
        if function is max or function is min:
            running = ast.unparse(node.args[0]) in self.running
            return reduce(lambda a, b: arithmetic.extreme(function is max, a, b, running), values)
        if function in FUNCTIONS:
            return arithmetic.function(FUNCTIONS[function], *values)
        simple: dict[Any, Callable[..., Any]] = {
            len: lambda view: view.shape[0],
            int: arithmetic.whole,
            float: lambda value: arithmetic.cast(value, FLOAT),
            abs: arithmetic.magnitude,
            math.frexp: arithmetic.split,
            np.sign: arithmetic.sign,
            math.isfinite: lambda x: arithmetic.compare(ast.Lt, arithmetic.magnitude(x), math.inf),
            np.zeros: self.memory.zeros,
            call: self._through_address,
            call_for_each: lambda address, x, p, y, count: self._through_address(
                address, x, p, y, x.shape[-1], count
            ),
            vectors.load: self.memory.load_vector,
            vectors.store: self.memory.store_vector,
            vectors.prefetch: self.memory.prefetch,
            vectors.spread: lambda value: arithmetic.cast(value, VECTOR),
            vectors.swap: arithmetic.swap,
            vectors.total: arithmetic.total,
        }
        if function in simple:
            return simple[function](*values)
        if not inspect.isfunction(function):
            raise Unsupported(f"`{ast.unparse(node.func)}` cannot be called")
        return self._apply(function, values)

    def _through_address(self, address: ir.Value, *operands: Any) -> None:
        values = [each.pointer if isinstance(each, View) else scalar(each) for each in operands]
        builder, kind = self._builder, ir.FunctionType(ir.VoidType(), [v.type for v in values])
        target = builder.inttoptr(builder.fptosi(address, INT), kind.as_pointer())
        builder.call(target, values)
