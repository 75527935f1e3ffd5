"""A kernel's statements in LLVM. Calls are written out in place, and so are short loops."""

import ast
import inspect
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

from llvmlite import ir

from intersection_pdip.native.arithmetic import FLOAT, INT, TRUTH, Arithmetic, Unsupported, scalar
from intersection_pdip.native.expressions import Expressions, Variable
from intersection_pdip.native.library import independent
from intersection_pdip.native.memory import Distinct, Memory, View, on_stack

_LONGEST_UNROLLED, _MOST_COPIES = 6, 72
"""Of one loop with constant bounds, and of the innermost body of several."""
_I32 = ir.IntType(32)
_AS_WRITTEN = (
    ["llvm.loop.vectorize.width", _I32(1)],
    ["llvm.loop.interleave.count", _I32(1)],
    ["llvm.loop.unroll.runtime.disable"],
)
_SIDE_BY_SIDE = (
    ["llvm.loop.vectorize.enable", TRUTH(True)],
    ["llvm.loop.vectorize.width", _I32(8)],
    ["llvm.loop.vectorize.predicate.enable", TRUTH(True)],
    ["llvm.loop.interleave.count", _I32(1)],
    ["llvm.loop.unroll.disable"],
)


@cache
def _tree(function: Callable[..., Any]) -> tuple[ast.FunctionDef, set[str]]:
    """Return a function's syntax, and the names that it gives a value in one place only."""
    lines, first = inspect.getsourcelines(function)
    tree = ast.increment_lineno(ast.parse(textwrap.dedent("".join(lines))), first - 1).body[0]
    assert isinstance(tree, ast.FunctionDef)
    names = (each for each in ast.walk(tree) if isinstance(each, ast.Name))
    given = Counter(each.id for each in names if isinstance(each.ctx, ast.Store))
    given.update(parameter.arg for parameter in tree.args.args)
    return tree, {name for name, count in given.items() if count == 1}


class Writer:
    """Writes one LLVM function. Those of `entries` are called, and not written out again."""

    def __init__(
        self, entry: ir.Function, flags: tuple[str, ...], entries: Mapping[Any, ir.Function]
    ) -> None:
        self.builder = builder = ir.IRBuilder(entry.append_basic_block())
        self.go_to(first := entry.append_basic_block(), first)  # after the variables' block
        self.arithmetic, self._entries = Arithmetic(builder, flags), entries
        self.memory = Memory(builder, self.arithmetic)
        self.copies = 1
        """How often the unrolled loops around the statement in hand repeat it."""

    def write_out(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
        """Write a function's body here; return its result."""
        return _Body(self, function).run(arguments)

    def apply(self, function: Callable[..., Any], arguments: list[Any]) -> Any:
        """Translate a call."""
        if function not in self._entries:
            return self.write_out(function, arguments)
        values = [arguments[0].table]
        for each in arguments[1:]:
            if isinstance(each, View):
                values += each.pointer, scalar(each.shape[0])
            else:
                values.append(self.arithmetic.cast(each, FLOAT))
        return self.builder.call(self._entries[function], values)

    def go_to(self, target: ir.Block, then: ir.Block | None = None) -> ir.Instruction:
        """Branch, and go on writing in a block; by default in one that nothing reaches."""
        branch = self.builder.branch(target)
        self.builder.position_at_end(then or self.builder.append_basic_block())
        return branch


class _Body:
    """One call of a function."""

    def __init__(self, writer: Writer, function: Callable[..., Any]) -> None:
        self._writer, self._builder, self._function = writer, writer.builder, function
        self._tree, self._settled = _tree(function)
        self._arithmetic = writer.arithmetic
        self._value = Expressions(
            writer.builder, writer.arithmetic, writer.memory, function.__globals__, writer.apply
        )
        self._loops: list[tuple[ir.Block, ir.Block]] = []
        """For each open loop, where `continue` and `break` lead."""
        self._results: list[Variable] = []
        self._several = False

    def run(self, arguments: Sequence[Any]) -> Any:
        """Return what the function does."""
        for parameter, value in zip(self._tree.args.args, arguments, strict=True):
            self._bind(parameter.arg, value)
        *before, last = self._tree.body
        returns = [node for node in ast.walk(self._tree) if isinstance(node, ast.Return)]
        floats = isinstance(self._tree.returns, ast.Name) and self._tree.returns.id == "float"
        if returns == [last] and returns[0].value and not floats:  # a constant stays one
            self._block(before)
            with self._at(last):
                return self._value(returns[0].value)
        self._end, self._results = (
            self._builder.append_basic_block(),
            [self._variable(FLOAT)] * floats,
        )
        self._block(self._tree.body)
        self._writer.go_to(self._end, self._end)
        results = tuple(self._builder.load(result.slot) for result in self._results)
        return results if self._several else results[0] if results else None

    def _variable(self, kind: ir.Type) -> Variable:
        return Variable(on_stack(self._builder, kind))

    def _set(self, variable: Variable, value: Any) -> None:
        kind = variable.slot.allocated_type
        self._builder.store(self._arithmetic.cast(value, kind), variable.slot)

    def _bind(self, name: str, value: Any) -> None:
        names = self._value.names
        constant = isinstance(value, int | float) and name in self._settled
        if constant or not isinstance(value, ir.Value | int | float):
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
            self._writer.memory.store(self._value.place(target), value)
        elif target.id != "_":
            self._bind(target.id, value)

    def _block(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            method = getattr(self, f"_{type(statement).__name__.lower()}", None)
            with self._at(statement):
                if method is None:
                    raise Unsupported(f"a statement of the kind {type(statement).__name__}")
                method(statement)

    @contextmanager
    def _at(self, statement: ast.stmt) -> Iterator[None]:
        """Give a refusal the file and the line of the innermost statement."""
        try:
            yield
        except Unsupported as error:
            if len(error.args) > 1:
                raise
            place = f"{inspect.getsourcefile(self._function)}:{statement.lineno}"
            raise Unsupported(place, *error.args) from None

    def _expr(self, node: ast.Expr) -> None:
        self._value(node.value)

    def _assign(self, node: ast.Assign) -> None:
        if self._writer.memory.group:
            targets = (each for t in node.targets for each in getattr(t, "elts", [t]))
            self._value.running = [ast.unparse(target) for target in targets]
        value, self._value.running = self._value(node.value), ()
        for target in node.targets:
            self._put(target, value)

    def _augassign(self, node: ast.AugAssign) -> None:
        operands = self._value(node.target), self._value(node.value)
        self._put(node.target, self._arithmetic.binary(type(node.op), *operands))

    def _return(self, node: ast.Return) -> None:
        value = self._value(node.value) if node.value else ()
        self._several = isinstance(value, tuple) and bool(value)
        values = value if isinstance(value, tuple) else (value,)
        self._results = self._results or [self._variable(scalar(each).type) for each in values]
        for result, each in zip(self._results, values, strict=True):
            self._set(result, each)
        self._writer.go_to(self._end)

    def _if(self, node: ast.If) -> None:
        if isinstance(test := self._value(node.test), int):
            self._block(node.body if test else node.orelse)
            return
        yes, no, after = (self._builder.append_basic_block() for _ in range(3))
        self._builder.cbranch(self._arithmetic.truth(test), yes, no)
        self._builder.position_at_end(yes)
        self._block(node.body)
        self._writer.go_to(after, no)
        self._block(node.orelse)
        self._writer.go_to(after, after)

    def _loop(
        self, node: ast.For | ast.While, test: Callable[[], Any], step: Callable[[], None]
    ) -> ir.Instruction:
        """Return the branch back to the loop's head."""
        if node.orelse:
            raise Unsupported("a loop's `else`")
        head, body, latch, after = (self._builder.append_basic_block() for _ in range(4))
        self._writer.go_to(head, head)
        self._builder.cbranch(self._arithmetic.truth(test()), body, after)
        self._builder.position_at_end(body)
        self._loops.append((latch, after))
        self._block(node.body)
        self._loops.pop()
        self._writer.go_to(latch, latch)
        step()
        back = self._writer.go_to(head, after)
        if self._function.__globals__.get("OWN_VECTORS"):
            back.set_metadata("llvm.loop", Distinct(self._builder.module, *_AS_WRITTEN))
        return back

    def _while(self, node: ast.While) -> None:
        self._loop(node, lambda: self._value(node.test), lambda: None)

    def _for(self, node: ast.For) -> None:
        kind = isinstance(node.iter, ast.Call) and self._value(node.iter.func)
        if not (kind in (range, independent) and isinstance(node.target, ast.Name)):
            raise Unsupported("a loop over anything but a range")
        assert isinstance(node.iter, ast.Call)
        name, given = node.target.id, [self._value(each) for each in node.iter.args]
        if kind is range and self._unrolled(node, name, given):
            return
        first, end, stride = (0, *given, 1) if len(given) == 1 else (*given, 1)[:3]
        order = ast.Gt if isinstance(stride, int) and stride < 0 else ast.Lt
        counter, names, memory = self._variable(INT), self._value.names, self._writer.memory
        self._set(counter, first)

        def test() -> Any:
            names[name] = self._builder.load(counter.slot)
            return self._arithmetic.compare(order, names[name], end)

        def step() -> None:
            count = self._builder.load(counter.slot)
            self._set(counter, self._arithmetic.binary(ast.Add, count, stride))

        if kind is range:
            self._loop(node, test, step)
        else:
            module = self._builder.module
            memory.group = group = Distinct(module)
            hints = Distinct(module, ["llvm.loop.parallel_accesses", group], *_SIDE_BY_SIDE)
            self._loop(node, test, step).set_metadata("llvm.loop", hints)
            memory.group = None
        names.pop(name, None)

    def _unrolled(self, node: ast.For, name: str, bounds: list[Any]) -> bool:
        """Write a short loop out, so that its counter is a constant; say whether it is one."""
        if not all(isinstance(bound, int) for bound in bounds):
            return False
        turns, copies = range(*bounds), self._writer.copies
        leaves = any(isinstance(each, ast.Break | ast.Continue) for each in ast.walk(node))
        if leaves or len(turns) > _LONGEST_UNROLLED or copies * len(turns) > _MOST_COPIES:
            return False
        self._writer.copies *= len(turns)
        for turn in turns:
            self._value.names[name] = turn
            self._block(node.body)
        self._value.names.pop(name, None)
        self._writer.copies = copies
        return True

    def _continue(self, node: ast.Continue) -> None:
        self._writer.go_to(self._loops[-1][0])

    def _break(self, node: ast.Break) -> None:
        self._writer.go_to(self._loops[-1][1])
