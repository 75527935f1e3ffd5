"""Translates kernels, which are a small part of Python, into one LLVM module.

A kernel has numbers, the vectors of `vectors.py`, the arrays and records of its `Work`, `for` over
a `range`, `while`, `if`, and calls of other such functions. It allocates and raises nothing.
A variable keeps the type of its first value, and a name that is bound to an array or a record must
not be carried round a loop.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir

from intersection_pdip.native.arithmetic import FLOAT, INT, Arithmetic, Unsupported, scalar
from intersection_pdip.native.expressions import Bound, Expressions, Variable
from intersection_pdip.native.memory import WORDS, View

Layout = dict[str, tuple[int, np.dtype, int]]


@cache
def _tree(function: Callable[..., Any]) -> ast.FunctionDef:
    lines, first = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    assert isinstance(tree, ast.FunctionDef)
    return tree


def _is_number(value: Any) -> bool:
    return isinstance(value, ir.Value | int | float)


def _leave_as_written(module: ir.Module) -> ir.MDValue:
    """Return one loop's metadata: no vectors, and no unrolling unless its length is constant."""
    hints = [
        module.add_metadata(["llvm.loop.vectorize.width", ir.IntType(32)(1)]),
        module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(1)]),
        module.add_metadata(["llvm.loop.unroll.runtime.disable"]),
    ]
    node = ir.MDValue(module, hints, name=str(len(module.metadata)))
    node.operands = (node, *hints)
    return node


class _Body:
    """One call of a function, written out where it is made."""

    def __init__(self, unit: "Unit", builder: ir.IRBuilder, function: Callable[..., Any]) -> None:
        self._builder, self._function, self._tree = builder, function, _tree(function)
        self._value = Expressions(
            builder, unit.flags, function.__globals__, lambda f, a: unit.apply(builder, f, a)
        )
        self._loops: list[tuple[ir.Block, ir.Block]] = []
        """For each open loop, where `continue` and `break` lead."""
        self._results: list[Variable] = []
        if isinstance(self._tree.returns, ast.Name) and self._tree.returns.id == "float":
            self._results.append(self._variable(FLOAT))
        self._several = False

    def run(self, arguments: Sequence[Any]) -> Any:
        """Return what the function does."""
        builder, self._end = self._builder, self._builder.append_basic_block()
        for parameter, value in zip(self._tree.args.args, arguments, strict=True):
            self._bind(parameter.arg, value)
        self._block(self._tree.body)
        self._go_to(self._end, self._end)
        results = tuple(builder.load(result.slot) for result in self._results)
        return results if self._several else results[0] if results else None

    def _variable(self, kind: ir.Type) -> Variable:
        entry = ir.IRBuilder()
        entry.position_at_start(self._builder.function.entry_basic_block)
        return Variable(entry.alloca(kind))

    def _set(self, variable: Variable, value: Any) -> None:
        self._builder.store(
            self._value.arithmetic.cast(value, variable.slot.allocated_type), variable.slot
        )

    def _bind(self, name: str, value: Any) -> None:
        names = self._value.names
        if not _is_number(value):
            names[name] = value
            return
        if not isinstance(names.get(name), Variable):
            names[name] = self._variable(scalar(value).type)
        self._set(names[name], value)

    def _put(self, target: ast.AST, value: Any) -> None:
        if isinstance(target, ast.Tuple):
            for each, part in zip(target.elts, value, strict=True):
                self._put(each, part)
        elif not isinstance(target, ast.Name):
            self._value.memory.store(self._value.place(target), value)
        elif target.id != "_":
            self._bind(target.id, value)

    def _go_to(self, target: ir.Block, then: ir.Block | None = None) -> None:
        """Branch, and go on writing in a block; by default in one that nothing reaches."""
        self._builder.branch(target)
        self._builder.position_at_end(then or self._builder.append_basic_block())

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            method = getattr(self, f"_{type(statement).__name__.lower()}", None)
            try:
                if method is None:
                    raise Unsupported(f"a statement of the kind {type(statement).__name__}")
                method(statement)
            except Unsupported as error:
                if len(error.args) > 1:
                    raise
                place = f"{inspect.getsourcefile(self._function)}:{statement.lineno}"
                raise Unsupported(place, *error.args) from None

    def _expr(self, node: ast.Expr) -> None:
        self._value(node.value)

    def _assign(self, node: ast.Assign) -> None:
        names = (each for target in node.targets for each in ast.walk(target))
        assigned = [n.id for n in names if isinstance(n, ast.Name) and type(n.ctx) is ast.Store]
        self._value.running = assigned if self._loops else ()
        value, self._value.running = self._value(node.value), ()
        for target in node.targets:
            self._put(target, value)

    def _augassign(self, node: ast.AugAssign) -> None:
        value = self._value
        self._put(
            node.target,
            value.arithmetic.binary(type(node.op), value(node.target), value(node.value)),
        )

    def _return(self, node: ast.Return) -> None:
        value = self._value(node.value) if node.value else ()
        self._several = isinstance(value, tuple) and bool(value)
        values = value if isinstance(value, tuple) else (value,)
        self._results = self._results or [self._variable(scalar(each).type) for each in values]
        for result, each in zip(self._results, values, strict=True):
            self._set(result, each)
        self._go_to(self._end)

    def _if(self, node: ast.If) -> None:
        builder = self._builder
        yes, no, after = (builder.append_basic_block() for _ in range(3))
        builder.cbranch(self._value.arithmetic.truth(self._value(node.test)), yes, no)
        builder.position_at_end(yes)
        self._block(node.body)
        self._go_to(after, no)
        self._block(node.orelse)
        self._go_to(after, after)

    def _loop(
        self, node: ast.For | ast.While, test: Callable[[], Any], step: Callable[[], None]
    ) -> None:
        if node.orelse:
            raise Unsupported("a loop's `else`")
        builder = self._builder
        head, body, latch, after = (builder.append_basic_block() for _ in range(4))
        self._go_to(head, head)
        builder.cbranch(self._value.arithmetic.truth(test()), body, after)
        builder.position_at_end(body)
        self._loops.append((latch, after))
        if isinstance(node, ast.For):
            self._put(node.target, self._count)
        self._block(node.body)
        self._loops.pop()
        self._go_to(latch, latch)
        step()
        self._go_to(head, after)
        if self._function.__globals__.get("OWN_VECTORS"):
            latch.terminator.set_metadata("llvm.loop", _leave_as_written(builder.module))

    def _while(self, node: ast.While) -> None:
        self._loop(node, lambda: self._value(node.test), lambda: None)

    def _for(self, node: ast.For) -> None:
        if not (isinstance(node.iter, ast.Call) and self._value(node.iter.func) is range):
            raise Unsupported("a loop over anything but a range")
        given, arithmetic = [self._value(each) for each in node.iter.args], self._value.arithmetic
        first, end, stride = (0, *given, 1) if len(given) == 1 else (*given, 1)[:3]
        counter, order = (
            self._variable(INT),
            ast.Gt if isinstance(stride, int) and stride < 0 else ast.Lt,
        )
        self._set(counter, first)

        def test() -> Any:
            self._count = self._builder.load(counter.slot)
            return arithmetic.compare(order, self._count, arithmetic.cast(end, INT))

        def step() -> None:
            self._set(counter, arithmetic.binary(ast.Add, self._builder.load(counter.slot), stride))

        self._loop(node, test, step)

    def _continue(self, node: ast.Continue) -> None:
        self._go_to(self._loops[-1][0])

    def _break(self, node: ast.Break) -> None:
        self._go_to(self._loops[-1][1])


class Unit:
    """The module that is being written. `flags` are LLVM's fast-math flags."""

    def __init__(self, flags: tuple[str, ...]) -> None:
        self.module, self.flags = ir.Module(), flags
        self._entries: dict[Callable[..., Any], ir.Function] = {}

    def kernels(self, functions: Sequence[Callable[..., float]], layout: Layout) -> None:
        """Add each as `double f(int64 *table, double...)`. They may call each other."""
        for function in functions:
            scalars = [FLOAT] * (len(_tree(function).args.args) - 1)
            self._entries[function] = self._declare(function, FLOAT, [INT.as_pointer(), *scalars])
            self._entries[function].attributes.add("noinline")
        for function, entry in self._entries.items():
            builder = self._begin(entry)
            result = _Body(self, builder, function).run(
                [Bound(entry.args[0], layout), *entry.args[1:]]
            )
            builder.ret(result)

    def on_pointers(self, function: Callable[..., None]) -> None:
        """Add `void f(double *x, double *p, double *y)`, for arrays that do not overlap."""
        entry = self._declare(function, ir.VoidType(), [WORDS] * 3)
        builder, pointers = self._begin(entry), zip("xpy", entry.args, strict=True)
        views = [View(pointer, (0,), np.dtype(float), (name,)) for name, pointer in pointers]
        _Body(self, builder, function).run(views)
        builder.ret_void()

    def apply(self, builder: ir.IRBuilder, function: Callable[..., Any], values: list[Any]) -> Any:
        """Translate a call."""
        if function not in self._entries:
            return _Body(self, builder, function).run(values)
        floats = (Arithmetic(builder, ()).cast(v, FLOAT) for v in values[1:])
        return builder.call(self._entries[function], [values[0].table, *floats])

    def _declare(
        self, function: Callable[..., Any], result: ir.Type, takes: list[ir.Type]
    ) -> ir.Function:
        return ir.Function(self.module, ir.FunctionType(result, takes), symbol(function))

    def _begin(self, entry: ir.Function) -> ir.IRBuilder:
        """The first block holds only the variables."""
        builder = ir.IRBuilder(entry.append_basic_block())
        first = entry.append_basic_block()
        builder.branch(first)
        builder.position_at_end(first)
        return builder


def symbol(function: Callable[..., Any]) -> str:
    """Return the name of a function's machine code, which no library has too."""
    return f"kernel_{function.__name__}"
