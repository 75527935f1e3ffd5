"""The cache of compiled code, and its loader."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from intersection_pdip.native.cache import cache_directory, cached
from intersection_pdip.native.library import CompileError, addresses, compile_into
from intersection_pdip.native.seal import SEAL

ROOT = Path(__file__).parents[2]
BUILDER = """
import os, sys, time
from intersection_pdip.native.cache import cached

def build(folder):
    with open(sys.argv[1], "a") as log:
        log.write("built\\n")
    (folder / "first").write_text("a")
    if sys.argv[2] == "die":
        os._exit(1)
    time.sleep(0.3)
    (folder / "second").write_text("b")

print("ready", flush=True)
sys.stdin.read()
folder = cached("entry", [b"source"], build)
print((folder / "first").read_text() + (folder / "second").read_text())
"""
MODULE = """
import numpy as np
def f(x, p, y):
    y[0] = p[0] * np.exp(x[0]) + np.tanh(x[1])
    y[1] = np.sqrt(x[1] - 1.0)
EXPORTS = (f,)
"""


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("INTERSECTION_PDIP_CACHE", str(tmp_path / "cache"))


def build_together(count, log, ending="finish"):
    """Release so many processes at once on one entry; return what each found in it."""
    command = [sys.executable, "-c", BUILDER, str(log), ending]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen(command, cwd=ROOT, text=True, **pipes) for _ in range(count)]
    for process in processes:
        assert process.stdout.readline() == "ready\n"
    for process in processes:
        process.stdin.close()
    found = []
    for process in processes:
        with process:
            found.append(process.stdout.read().strip())
    return found


def test_processes_that_start_together_build_once_and_see_the_whole_entry(tmp_path):
    assert build_together(12, tmp_path / "log") == ["ab"] * 12
    assert (tmp_path / "log").read_text() == "built\n"


def test_a_builder_that_dies_leaves_neither_an_entry_nor_a_held_lock(tmp_path):
    assert build_together(1, tmp_path / "log", "die") == [""]
    assert build_together(2, tmp_path / "log") == ["ab"] * 2


def test_a_failed_build_is_tried_again():
    def fail(folder):
        (folder / "half").touch()
        raise CompileError("no")

    with pytest.raises(CompileError):
        cached("entry", [b"source"], fail)
    folder = cached("entry", [b"source"], lambda folder: (folder / "whole").touch())
    assert {path.name for path in folder.iterdir()} == {"whole", SEAL}


def test_other_inputs_get_another_entry():
    inputs = ([b"ab"], [b"a", b"b"], [b"ac"], [b"ab"])
    folders = [cached("entry", parts, lambda folder: None) for parts in inputs]
    assert len(set(folders)) == 3
    assert folders[0] == folders[-1]


def test_a_home_that_cannot_be_written_gives_a_private_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.delenv("INTERSECTION_PDIP_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    assert os.access(cache_directory(), os.W_OK)
    assert cache_directory() == cache_directory()


@pytest.mark.parametrize("linker", [True, False])
def test_compiled_code_runs_with_and_without_a_linker(linker, tmp_path, monkeypatch):
    if not linker:
        monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "module.py").write_text(MODULE)
    compile_into(tmp_path, {"module": str(tmp_path / "module.py")})
    assert (tmp_path / "kernels.so").exists() == (linker and bool(shutil.which("cc")))
    pair = ctypes.c_double * 2
    x, p, y = pair(1.0, 0.5), pair(3.0), pair()
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3)(addresses(tmp_path)["f"])(x, p, y)
    assert list(y) == pytest.approx([8.616962642637145, float("nan")], nan_ok=True)


def test_a_module_that_does_not_compile_is_reported(tmp_path):
    (tmp_path / "module.py").write_text("def f(x, p, y):\n    y[0] = unknown\nEXPORTS = (f,)\n")
    with pytest.raises(CompileError, match="unknown"):
        compile_into(tmp_path, {"module": str(tmp_path / "module.py")})


def test_a_kernel_is_called_without_a_linker(tmp_path):
    script = (
        "import numpy, special_kernels as k; from intersection_pdip.native.library import Kernels\n"
        "w = k.Work(numpy.zeros(8)); Kernels(k, w).probe(2.0); print(w.answers[5])"
    )
    environment = os.environ | {"PATH": str(tmp_path), "PYTHONPATH": str(ROOT / "test/support")}
    done = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)
    assert done == b"2.0\n"
