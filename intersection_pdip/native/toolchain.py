"""Names the tools that make machine code, for the cache's keys. It imports none of them."""

import os
import platform
import shutil
import subprocess
import sys
from functools import cache
from importlib import metadata

_PACKAGES = ("llvmlite", "numpy")


def linker() -> str | None:
    """Return the C compiler that links the kernels, if there is one."""
    return shutil.which("cc")


@cache
def versions() -> bytes:
    """Return the versions of Python, the compiler's packages, the C library and the linker."""
    found = [sys.version, *map(_installed, _PACKAGES), *platform.libc_ver()]
    if program := linker():
        found += [_answer(program, "--version"), _answer(program, "-Wl,--version")]
    return "\n".join(found).encode()


def _installed(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return ""  # the builder says what is missing


def _answer(program: str, option: str) -> str:
    try:
        done = subprocess.run(
            [program, option],
            env=dict(os.environ, LC_ALL="C"),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=False,
        )
    except OSError:
        return ""
    return done.stdout.decode(errors="replace").partition("\n")[0]
