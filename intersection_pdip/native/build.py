"""The child process that compiles: `python -m intersection_pdip.native.build FOLDER REQUEST`.

The JSON request names a `module`. With `layout`, the dtype and rank of each array of its `Work`
tuple, it is a kernel module. Without, it is a generated file of `f(x, p, y)` functions on
pointers to doubles. The folder receives `kernels.o`, `symbols.json` and, if a C compiler is there
to link it, `kernels.so`.
"""

import importlib
import json
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

from intersection_pdip.native.arithmetic import Unsupported
from intersection_pdip.native.toolchain import linker
from intersection_pdip.native.translate import Layout, kernel_module, pointer_module, symbol
from intersection_pdip.native.wrappers import wrap

KERNEL_MATH = ("contract", "arcp", "reassoc", "nsz")
"""Never `nnan` or `ninf`: the solver finds a failed point by the NaN or infinity that it leaves."""
MODEL_MATH = ("contract", "arcp")
"""Users' expressions also keep their order, and the sign of a zero."""


def _dtype(description: Any) -> np.dtype:
    if isinstance(description, str):
        return np.dtype(description)
    fields = [(name, kind, *map(tuple, shape)) for name, kind, *shape in description]
    return np.dtype(fields, align=True)


def _layout(names: tuple[str, ...], arrays: list[Any]) -> Layout:
    layout, at = {}, 0
    for name, (description, rank) in zip(names, arrays, strict=True):
        layout[name] = at, _dtype(description), rank
        at += 1 + rank
    return layout


def _machine_code(written: ir.Module) -> bytes:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    written.triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(written.triple).create_target_machine(
        cpu=llvm.get_host_cpu_name(),
        features=llvm.get_host_cpu_features().flatten(),
        opt=2,
        reloc="pic",
        codemodel="small",
    )
    written.data_layout = str(machine.target_data)
    module = llvm.parse_assembly(str(written))
    module.verify()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = tuning.slp_vectorization = True
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def main(folder: Path, request: dict[str, Any]) -> None:
    """Compile one request."""
    if "layout" in request:
        module = importlib.import_module(request["module"])
        functions, layout = module.EXPORTS, _layout(module.Work._fields, request["layout"])
        written = kernel_module(functions, layout, KERNEL_MATH)
        symbols = {f.__name__: wrap(written.get_global(symbol(f))) for f in functions}
    else:
        functions = runpy.run_path(request["module"])["EXPORTS"]
        written = pointer_module(functions, MODEL_MATH)
        symbols = {f.__name__: symbol(f) for f in functions}
    (folder / "kernels.o").write_bytes(_machine_code(written))
    (folder / "symbols.json").write_text(json.dumps(symbols))
    if program := linker():
        command = [program, "-shared", "-o", "kernels.so", "kernels.o", "-lm"]
        if subprocess.run(command, cwd=folder, check=False).returncode:
            (folder / "kernels.so").unlink(missing_ok=True)


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), json.loads(sys.argv[2]))
    except Unsupported as error:
        sys.exit(": ".join(error.args))
