"""Loads compiled kernels and binds them to their arrays.

LLVM costs a process 70 MB, so it runs in a child process, once, and leaves machine code in the
cache. A kernel module is plain Python. It lists its entry points in `EXPORTS`; each takes the
module's `Work` tuple of arrays, then floats and `Floats`, and returns a float. Such `Floats` are
flat, and the kernel must check their lengths. Record arrays give kernels their sizes as
compile-time constants. No memory may be reached through two arrays in one call.
`binding.py` says how a module describes its arrays, and `translate.py` what a kernel may do.
"""

import ctypes
import json
import os
import subprocess
import sys
from array import array
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from types import MethodType, ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from intersection_pdip.native import toolchain
from intersection_pdip.native.binding import Work, address_table
from intersection_pdip.native.cache import cached
from intersection_pdip.native.sources import sources

Kernel = Callable[..., float]
BUILDER = Path(__file__).with_name("build.py")
FOR_EACH = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64, ctypes.c_int64)
_COMPILER = ["build", "translate", "statements", "expressions", "memory", "arithmetic"]
_COMPILER += ["vectors", "wrappers"]
_METH_FASTCALL = 0x80
_ENGINES: list[Any] = []


class _Method(ctypes.Structure):
    """CPython's PyMethodDef."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class CompileError(RuntimeError):
    """The kernels could not be compiled."""


def call(address: float, argument: Any, parameters: Any, result: Any) -> None:
    """In a kernel, call a compiled `void f(double*, double*, double*)` on three arrays."""
    pointers = (array.ctypes.data for array in (argument, parameters, result))
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(int(address))(*pointers)


def call_for_each(address: float, argument: Any, parameters: Any, result: Any, count: int) -> None:
    """The same for the first columns of an argument and a result that have equally many."""
    pointers = (array.ctypes.data for array in (argument, parameters, result))
    FOR_EACH(int(address))(*pointers, argument.shape[-1], count)


def independent(*bounds: int) -> range:
    """In a kernel, a `range` in which no turn touches memory that another writes.

    Its turns then run side by side, in vector registers. Sums and extremes may be carried along.
    """
    return range(*bounds)


def compile_into(folder: Path, request: dict[str, Any]) -> None:
    """Have a child process compile what `build.py` describes into `folder`."""
    paths = os.pathsep.join([*filter(None, sys.path), str(BUILDER.parents[2])])
    environment = os.environ | {"PYTHONPATH": paths}
    done = subprocess.run(
        [sys.executable, "-m", "intersection_pdip.native.build", str(folder), json.dumps(request)],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        cause = done.stderr[-4000:] or f"the compiler ended with status {done.returncode}"
        raise CompileError(f"compiling {request['module']} failed:\n{cause}")


@cache
def _compiler() -> bytes:
    return b"".join(BUILDER.with_stem(name).read_bytes() for name in _COMPILER)


def compiled(name: str, inputs: list[bytes], build: Callable[[Path], None]) -> dict[str, int]:
    """Load what `build` compiles from these inputs with the present tools, through the cache."""
    return addresses(cached(name, [*inputs, _compiler(), toolchain.versions()], build))


@cache
def addresses(folder: Path) -> dict[str, int]:
    """Load a compiled folder; return the address of each entry point."""
    symbols: dict[str, str] = json.loads((folder / "symbols.json").read_text())
    if (folder / "kernels.so").exists():
        library = ctypes.CDLL(str(folder / "kernels.so"))
        return {
            name: ctypes.cast(library[symbol], ctypes.c_void_p).value or 0
            for name, symbol in symbols.items()
        }
    # Without a linker on the machine LLVM loads the object file, which takes 70 MB more.
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_default_triple().create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(str(folder / "kernels.o"))
    engine.finalize_object()
    _ENGINES.append(engine)
    return {name: engine.get_function_address(symbol) for name, symbol in symbols.items()}


@cache
def _entry_points(module: ModuleType, layout: tuple[tuple[np.dtype, int], ...]) -> dict[str, Any]:
    request = {
        "module": module.__name__,
        "layout": [(dtype.descr if dtype.names else dtype.str, ndim) for dtype, ndim in layout],
    }
    inputs = [json.dumps(request).encode(), *sources(module).values()]
    name = module.__name__.rpartition(".")[2]
    found = compiled(name, inputs, partial(compile_into, request=request))
    return {entry: _built_in(entry, address) for entry, address in found.items()}


def _built_in(name: str, address: int) -> Kernel:
    """Return the function of `wrappers.py` at an address."""
    method = _Method(name.encode(), address, _METH_FASTCALL, None)
    make = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    # As the function's `self`, its description lives as long as it does.
    function: Kernel = make(("PyCFunction_NewEx", ctypes.pythonapi))(
        ctypes.addressof(method), method, None
    )
    return function


class Kernels:
    """A module's entry points, as attributes, bound to one `Work` tuple of checked arrays."""

    def __init__(self, module: ModuleType, work: Work) -> None:
        table = array("q", address_table(module, work))
        owner = table.buffer_info()[0], np.ndarray, table, work  # entry points may outlive this
        layout = tuple([(each.dtype, each.ndim) for each in work])
        for name, entry in _entry_points(module, layout).items():
            setattr(self, name, MethodType(entry, owner))

    if TYPE_CHECKING:  # at run time it would slow every look-up

        def __getattr__(self, name: str) -> Kernel: ...
