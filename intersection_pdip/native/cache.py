"""The on-disk cache of compiled code, safe against power cuts and processes that start together."""

import fcntl
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

from intersection_pdip.native.seal import flush, is_intact, seal


def cache_directory() -> Path:
    """Return `INTERSECTION_PDIP_CACHE`, or the user's cache folder if it can be written."""
    chosen = os.environ.get("INTERSECTION_PDIP_CACHE")
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    directory = Path(chosen) if chosen else home / "intersection_pdip"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        if os.access(directory, os.W_OK) or chosen:
            return directory
    except OSError:
        if chosen:
            raise
    return _private_directory()


@cache
def _private_directory() -> Path:
    return Path(tempfile.mkdtemp(prefix="intersection_pdip-"))


@cache
def _processor() -> str:
    """Name the instruction set: the code is tuned to it, and home folders get shared."""
    try:
        with open("/proc/cpuinfo", encoding="ascii", errors="replace") as info:
            return next((line for line in info if line.startswith(("flags", "Features"))), "")
    except OSError:
        return platform.processor()


def cached(name: str, inputs: list[bytes], build: Callable[[Path], None]) -> Path:
    """Return the folder that `build` filled for these inputs; build it if absent or damaged."""
    parts = [platform.machine().encode(), _processor().encode(), *inputs]
    key = hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()
    folder = cache_directory() / f"{name}-{key[:20]}"
    if not is_intact(folder, key):
        with open(f"{folder}.lock", "w", encoding="ascii") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not is_intact(folder, key):
                _replace(folder, key, build)
    return folder


def _replace(folder: Path, key: str, build: Callable[[Path], None]) -> None:
    """Put a new entry in place. No file is overwritten: a running process may have it mapped."""
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        partial = Path(scratch, "partial")
        partial.mkdir()
        build(partial)
        seal(partial, key)
        if os.path.lexists(folder):
            folder.rename(Path(scratch, "damaged"))
        partial.rename(folder)
    flush(folder.parent)
