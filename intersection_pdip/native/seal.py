"""Tells a folder that is as it was written from one that is damaged."""

import hashlib
import json
import os
from pathlib import Path

SEAL = "seal.json"


def seal(folder: Path, key: str) -> None:
    """Note the files of a folder with their digest, and write all of it through to the disk."""
    paths = sorted(folder.rglob("*"))
    names = [str(path.relative_to(folder)) for path in paths if path.is_file()]
    content = {"files": names, "digest": _digest(folder, names, key)}
    (folder / SEAL).write_text(json.dumps(content), "ascii")
    for path in (*filter(Path.exists, paths), folder / SEAL, folder):
        flush(path)


def is_intact(folder: Path, key: str) -> bool:
    """Say whether a folder was sealed under this key, and still holds all that it held then."""
    try:
        content = json.loads((folder / SEAL).read_bytes())
        return bool(content["digest"] == _digest(folder, content["files"], key))
    except (OSError, ValueError, LookupError, TypeError):
        return False


def flush(path: Path) -> None:
    """Wait until a file, or the list of names in a folder, is on the disk."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some shared file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)


def _digest(folder: Path, names: list[str], key: str) -> str:
    digests = [hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in names]
    return hashlib.sha256(json.dumps([key, names, digests]).encode()).hexdigest()
