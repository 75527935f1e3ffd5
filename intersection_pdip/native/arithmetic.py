"""Python's arithmetic on floats, whole numbers and truth values, as LLVM instructions."""

import ast
import math
import operator as op
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from intersection_pdip.native.vectors import WIDTH

FLOAT, INT, TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(1)
VECTOR = ir.VectorType(FLOAT, WIDTH)
Value = Any
"""An `ir.Value` of one of those types, or a Python number."""

_INTRINSICS = ("sqrt", "exp", "log", "sin", "cos", "floor", "ceil", "copysign")
_FROM_LIBM = ("log1p", "expm1", "tan", "sinh", "cosh", "tanh", "erf")
_INVERSE = ("sin", "cos", "tan", "sinh", "tan2")
FUNCTIONS = {
    getattr(module, name): symbol
    for name, symbol in (
        *((name, f"llvm.{name}.f64") for name in _INTRINSICS),
        *((name, name) for name in _FROM_LIBM),
        *((prefix + name, f"a{name}") for name in _INVERSE for prefix in ("a", "arc")),
    )
    for module in (math, np)
    if hasattr(module, name)
}
"""The symbol of each function of floats that a kernel may call."""
_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_ON_INTS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul"}
_ON_TRUTHS = {ast.BitAnd: "and_", ast.BitOr: "or_"}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_FOLDED: dict[type, Callable[[int, int], int]] = {
    ast.Add: op.add,
    ast.Sub: op.sub,
    ast.Mult: op.mul,
    ast.FloorDiv: op.floordiv,
    ast.Lt: op.lt,
    ast.LtE: op.le,
    ast.Gt: op.gt,
    ast.GtE: op.ge,
    ast.Eq: op.eq,
    ast.NotEq: op.ne,
}


def _whole_constants(*values: Value) -> bool:
    return all(isinstance(value, int) for value in values)


class Unsupported(Exception):  # noqa: N818
    """The source uses more of Python than kernels may."""


def scalar(value: Value) -> ir.Value:
    """Return a number as LLVM's."""
    if isinstance(value, ir.Value):
        return value
    for kind, llvm in ((bool, TRUTH), (int, INT), (float, FLOAT)):
        if isinstance(value, kind):
            return llvm(value)
    raise Unsupported(f"{value!r} is not a number")


def widest(*values: Value) -> ir.Type:
    """Return the type in which Python would combine some numbers."""
    kinds = [scalar(value).type for value in values]
    return next((kind for kind in (VECTOR, FLOAT, INT) if kind in kinds), TRUTH)


def _is_power(number: int) -> bool:
    """Say whether a number is a power of two, by which a shift divides as Python does."""
    return number > 0 and number.bit_count() == 1


class Arithmetic:
    """`flags` are LLVM's fast-math flags. Whole numbers are taken not to overflow."""

    def __init__(self, builder: ir.IRBuilder, flags: tuple[str, ...]) -> None:
        self._builder, self._flags = builder, flags

    def cast(self, value: Value, kind: ir.Type) -> ir.Value:
        """Widen a number. Narrowing is never implied."""
        value = scalar(value)
        if value.type == kind:
            return value
        if kind == VECTOR:
            one = self._builder.insert_element(VECTOR(None), self.cast(value, FLOAT), INT(0))
            return self._builder.shuffle_vector(
                one, one, ir.VectorType(ir.IntType(32), WIDTH)(None)
            )
        if widest(value, kind(0)) != kind:
            raise Unsupported("a variable must keep the type of its first value")
        if kind == INT:
            return self._builder.zext(value, INT)
        return (self._builder.uitofp if value.type == TRUTH else self._builder.sitofp)(value, FLOAT)

    def truth(self, value: Value) -> ir.Value:
        """Return `bool(value)`."""
        value = scalar(value)
        return value if value.type == TRUTH else self.compare(ast.NotEq, value, 0)

    def whole(self, value: Value) -> ir.Value:
        """Return `int(value)`; 0 for a NaN."""
        if widest(value) != FLOAT:
            return self.cast(value, INT)
        return self.function("llvm.fptosi.sat.i64.f64", value, result=INT)

    def binary(self, operator: type, left: Value, right: Value) -> Value:
        """Apply an operator of the `ast` module."""
        builder, kind = self._builder, widest(left, right)
        if _whole_constants(left, right) and operator in _FOLDED:
            return _FOLDED[operator](left, right)
        if operator is ast.Pow:
            return self.function("llvm.pow.f64", left, right)
        if operator in _ON_TRUTHS and kind == TRUTH:
            return getattr(builder, _ON_TRUTHS[operator])(scalar(left), scalar(right))
        if operator in _ON_FLOATS and (kind in (FLOAT, VECTOR) or operator is ast.Div):
            operands = [self.cast(each, widest(left, right, 0.0)) for each in (left, right)]
            return getattr(builder, _ON_FLOATS[operator])(*operands, flags=self._flags)
        if operator in (ast.FloorDiv, ast.Mod) and isinstance(right, int) and _is_power(right):
            if operator is ast.Mod:
                return builder.and_(self.cast(left, INT), INT(right - 1))
            return builder.ashr(self.cast(left, INT), INT(right.bit_length() - 1))
        left, right = self.cast(left, INT), self.cast(right, INT)
        if operator in _ON_INTS:
            return getattr(builder, _ON_INTS[operator])(left, right, flags=("nsw",))
        if operator not in (ast.FloorDiv, ast.Mod):
            raise Unsupported(f"the operator {operator.__name__}")
        rest = builder.srem(left, right)
        opposed = builder.icmp_signed("<", builder.xor(rest, right), INT(0))
        down = builder.and_(opposed, self.truth(rest))
        if operator is ast.Mod:
            return builder.select(down, builder.add(rest, right), rest)
        return builder.sub(builder.sdiv(left, right), builder.zext(down, INT))

    def negate(self, value: Value) -> Value:
        """Return `-value`."""
        if not isinstance(value, ir.Value):
            return -value
        if value.type in (FLOAT, VECTOR):
            return self._builder.fneg(value, flags=self._flags)
        return self.binary(ast.Sub, 0, value)

    def compare(self, operator: type, left: Value, right: Value) -> Value:
        """Compare as Python does: only `!=` holds for a NaN."""
        builder, kind = self._builder, widest(left, right, 0)
        if operator not in _COMPARISONS:
            raise Unsupported(f"the operator {operator.__name__}")
        if _whole_constants(left, right):
            return _FOLDED[operator](left, right)
        on_floats = builder.fcmp_unordered if operator is ast.NotEq else builder.fcmp_ordered
        test = on_floats if kind == FLOAT else builder.icmp_signed
        return test(_COMPARISONS[operator], self.cast(left, kind), self.cast(right, kind))

    def extreme(self, largest: bool, left: Value, right: Value, running: bool) -> Value:
        """Return `max` or `min`.

        A `running` one of floats may be taken in any order, so that its loop can use vectors. It
        may then be a NaN or not, if one comes by.
        """
        kind = widest(left, right, 0)
        if _whole_constants(left, right):
            return (max if largest else min)(left, right)
        if running and kind == FLOAT:
            name = f"llvm.{'max' if largest else 'min'}num.f64"
            return self.function(name, left, right, more=("nnan", "nsz"))
        better = self.compare(ast.Gt if largest else ast.Lt, right, left)
        return self._builder.select(better, self.cast(right, kind), self.cast(left, kind))

    def magnitude(self, value: Value) -> ir.Value:
        """Return `abs(value)`."""
        if widest(value) == FLOAT:
            return self.function("llvm.fabs.f64", value)
        return self.extreme(True, value, self.negate(value), running=False)

    def sign(self, value: Value) -> ir.Value:
        """Return `np.sign(value)`."""
        select, value = self._builder.select, self.cast(value, FLOAT)
        negative = select(self.compare(ast.Lt, value, 0), FLOAT(-1.0), value)
        return select(self.compare(ast.Gt, value, 0), FLOAT(1.0), negative)

    def split(self, value: Value) -> tuple[ir.Value, ir.Value]:
        """Return `math.frexp(value)`, with a float for the power. A denormal number stays whole."""
        builder, value = self._builder, self.cast(value, FLOAT)
        bits = builder.bitcast(value, INT)
        field = builder.and_(builder.lshr(bits, INT(52)), INT(0x7FF))
        normal = builder.icmp_unsigned("<", builder.sub(field, INT(1)), INT(0x7FE))
        power = builder.select(normal, builder.sub(field, INT(1022)), INT(0))
        fraction = builder.bitcast(builder.sub(bits, builder.shl(power, INT(52))), FLOAT)
        return fraction, self.cast(power, FLOAT)

    def swap(self, vector: ir.Value) -> ir.Value:
        """Return a vector with its two halves exchanged."""
        places = [(place + WIDTH // 2) % WIDTH for place in range(WIDTH)]
        order = ir.VectorType(ir.IntType(32), WIDTH)(places)
        return self._builder.shuffle_vector(vector, vector, order)

    def total(self, vector: ir.Value) -> ir.Value:
        """Return the sum of a vector's entries."""
        module, name = self._builder.module, f"llvm.vector.reduce.fadd.v{WIDTH}f64"
        kind = ir.FunctionType(FLOAT, [FLOAT, VECTOR])
        declared = module.globals.get(name) or ir.Function(module, kind, name)
        return self._builder.call(declared, [FLOAT(-0.0), vector], fastmath=self._flags)

    def function(
        self, name: str, *values: Value, result: ir.Type = FLOAT, more: tuple[str, ...] = ()
    ) -> ir.Value:
        """Call an intrinsic, or a function of the C library, on floats."""
        module, kind = self._builder.module, ir.FunctionType(result, [FLOAT] * len(values))
        declared = module.globals.get(name) or ir.Function(module, kind, name)
        flags = (*self._flags, *more) if result == FLOAT else ()
        return self._builder.call(declared, [self.cast(v, FLOAT) for v in values], fastmath=flags)
