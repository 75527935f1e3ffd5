"""The file in which a center at the roadside keeps what it must not forget."""

import hashlib
import os
from pathlib import Path

from intersection_pdip.nodes.common.errors import RunError, SetupError
from intersection_pdip.scenario.types import Scenario


def state_folder() -> Path:
    """Return where the nodes keep what must outlast them."""
    home = Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"))
    return home / "intersection_pdip"


def sync_folder(path: Path) -> None:
    """Make a folder's entries survive a power cut."""
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def default_path(junction: Scenario, domain: int, namespace: str) -> Path:
    """Return a path of its own for each junction's file, DDS domain and namespace."""
    digest = hashlib.blake2s(f"{namespace} {junction.document}".encode(), digest_size=8)
    return state_folder() / f"center-{domain}-{digest.hexdigest()}.json"


class MemoryFile:
    """A `Store` that survives a power cut."""

    def __init__(self, path: Path) -> None:
        self.path, self._draft = path, path.with_name(path.name + ".new")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._draft.touch()
            self._draft.unlink()
            self._text = path.read_text("utf-8", errors="replace") if path.exists() else ""
        except OSError as error:
            raise SetupError(
                f"cannot keep the center's memory in {path}: {error}; set memory:=FILE"
            ) from error

    def read(self) -> str:
        """Return the last text that was written."""
        return self._text

    def set_aside(self) -> Path:
        """Move a file that could not be used to a new name; return that."""
        digest = hashlib.blake2s(self._text.encode(), digest_size=4).hexdigest()
        self._text = ""
        return self.path.rename(self.path.with_name(f"{self.path.name}.unused-{digest}"))

    def write(self, text: str) -> None:
        """Replace the text. A center that cannot do so must not grant anything."""
        try:
            with self._draft.open("w", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            self._draft.replace(self.path)
            sync_folder(self.path.parent)
        except OSError as error:
            raise RunError(f"cannot write the center's memory to {self.path}: {error}") from error
        self._text = text
