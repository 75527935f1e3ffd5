"""The on-disk cache of compiled code, safe when many processes start together."""

import fcntl
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path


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
    """Return the folder that `build` filled for these inputs, building it if nobody has."""
    digest = hashlib.sha256(
        b"\0".join([platform.machine().encode(), _processor().encode(), *inputs])
    )
    folder = cache_directory() / f"{name}-{digest.hexdigest()[:20]}"
    if not folder.is_dir():
        with open(f"{folder}.lock", "w", encoding="ascii") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not folder.is_dir():
                with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
                    partial = Path(scratch, "partial")
                    partial.mkdir()
                    build(partial)
                    partial.rename(folder)
    return folder
