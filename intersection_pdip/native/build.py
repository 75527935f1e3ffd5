"""The child process that runs Numba: `python -m intersection_pdip.native.build FOLDER REQUEST`.

The JSON request names a `module`. With `layout`, the dtype and rank of each array of its `Work`
tuple, it is a kernel module. Without, it is a generated file of `f(x, p, y)` functions on
pointers to doubles, which may use its `HELPERS`. The folder receives `kernels.o`, `symbols.json`
and, if a C compiler is there to link it, `kernels.so`.
"""

import importlib
import inspect
import json
import runpy
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload, register_jitable

from intersection_pdip.native.binding import LONGEST_AXIS
from intersection_pdip.native.library import call
from intersection_pdip.native.toolchain import linker

KERNEL_MATH = {"contract", "arcp", "reassoc", "nsz"}
"""Never `nnan` or `ninf`: the solver finds a failed point by the NaN or infinity that it leaves."""
MODEL_MATH = {"contract", "arcp"}
"""Users' expressions also keep their order, and the sign of a zero."""
OPTIONS = {"error_model": "numpy", "fastmath": KERNEL_MATH, "_nrt": False}
DOUBLES = types.CPointer(types.float64)


def _array_reader(dtype: np.dtype, rank: int) -> Any:
    """Return an intrinsic that makes an array, owned by nobody, from an address and a shape."""
    kind = types.Array(numba.from_dtype(dtype), rank, "C")

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        # The mask tells LLVM that lengths are small and not negative. It can then drop most of
        # the code for negative indices.
        mask = context.get_constant(types.intp, LONGEST_AXIS)
        shape = [builder.and_(n, mask) for n in cgutils.unpack_tuple(builder, arguments[1], rank)]
        itemsize = context.get_constant(types.intp, dtype.itemsize)
        strides = [itemsize]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None
        )
        return array._getvalue()

    def read(_: Any, address: Any, shape: Any) -> Any:
        return kind(address, shape), generate

    return intrinsic(read)


@intrinsic
def _call(_: Any, address: Any, argument: Any, parameters: Any, result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = [
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[1:], arguments[1:], strict=True)
        ]
        prototype = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in data])
        builder.call(builder.inttoptr(arguments[0], prototype.as_pointer()), data)
        return context.get_dummy_value()

    return types.none(address, argument, parameters, result), generate


@overload(call, jit_options={**OPTIONS, "forceinline": True})
def _call_in_kernel(address, argument, parameters, result):  # type: ignore[no-untyped-def]
    return lambda address, argument, parameters, result: _call(
        np.int64(address), argument, parameters, result
    )


def _register(module: ModuleType, seen: set[Any]) -> None:
    """Make every function of the package that a module can reach callable from compiled code."""
    for value in vars(module).values():
        home = inspect.getmodule(value)
        if home is None or not (home is module or home.__name__.startswith("intersection_pdip.")):
            continue
        if inspect.isfunction(value) and value is not call and value not in seen:
            seen.add(value)
            register_jitable(**OPTIONS, forceinline=True, no_cfunc_wrapper=True)(value)
        if home not in seen:
            seen.add(home)
            _register(home, seen)


def _dtype(description: Any) -> np.dtype:
    if isinstance(description, str):
        return np.dtype(description)
    fields = [(name, kind, *map(tuple, shape)) for name, kind, *shape in description]
    return np.dtype(fields, align=True)


def _entry(module: ModuleType, kernel: Callable[..., float], layout: list[Any]) -> Any:
    """Compile a C function that builds `Work` from a table of addresses and shapes."""
    scope = {"Work": module.Work, "kernel": kernel}
    arrays, at = [], 0
    for index, (description, rank) in enumerate(layout):
        scope[f"read{index}"] = _array_reader(_dtype(description), rank)
        shape = "".join(f"table[{at + 1 + axis}], " for axis in range(rank))
        arrays.append(f"read{index}(table[{at}], ({shape}))")
        at += 1 + rank
    scalars = list(inspect.signature(kernel).parameters)[1:]
    exec(
        f"def entry(table, {', '.join(scalars)}):\n"
        f"    return kernel(Work({', '.join(arrays)}), {', '.join(scalars)})",
        scope,
    )
    signature = types.float64(types.CPointer(types.int64), *[types.float64] * len(scalars))
    return numba.cfunc(signature, **OPTIONS)(scope["entry"])


def _link(functions: dict[str, Any], folder: Path) -> None:
    """Write the functions as one object file that needs neither Numba nor Python."""
    merged = llvm.parse_assembly("")
    merged.triple = llvm.get_process_triple()
    for function in functions.values():
        part = llvm.parse_assembly(function.inspect_llvm())
        for symbol in (*part.functions, *part.global_variables):
            if not symbol.is_declaration and symbol.name != function.native_name:
                symbol.linkage = "internal"
        merged.link_in(part)
    machine = llvm.Target.from_triple(merged.triple).create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=3,
        reloc="pic",
        codemodel="small",
    )
    merged.data_layout = str(machine.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(merged, passes)
    foreign = [
        function.name
        for function in merged.functions
        if function.is_declaration and function.name.startswith(("numba", "NRT", "Py"))
    ]
    if foreign:
        raise SystemExit(f"a kernel allocates or may raise: it needs {foreign}")
    (folder / "kernels.o").write_bytes(machine.emit_object(merged))
    symbols = {name: function.native_name for name, function in functions.items()}
    (folder / "symbols.json").write_text(json.dumps(symbols))
    if program := linker():
        command = [program, "-shared", "-o", "kernels.so", "kernels.o", "-lm"]
        if subprocess.run(command, cwd=folder, check=False).returncode:
            (folder / "kernels.so").unlink(missing_ok=True)


def main(folder: Path, request: dict[str, Any]) -> None:
    """Compile one request."""
    if "layout" in request:
        module = importlib.import_module(request["module"])
        _register(module, {module})
        functions = {
            kernel.__name__: _entry(module, kernel, request["layout"]) for kernel in module.EXPORTS
        }
    else:
        options = OPTIONS | {"fastmath": MODEL_MATH}
        scope = runpy.run_path(request["module"])
        for helper in scope.get("HELPERS", ()):
            register_jitable(**options)(helper)
        compiler = numba.cfunc(types.void(DOUBLES, DOUBLES, DOUBLES), **options)
        functions = {function.__name__: compiler(function) for function in scope["EXPORTS"]}
    _link(functions, folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), json.loads(sys.argv[2]))
