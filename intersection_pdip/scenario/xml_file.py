"""Reads maps and route files: XML, packed or not, of bounded size and without entities."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path
from typing import Any
from xml.parsers import expat

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import Place, ScenarioError
from intersection_pdip.scenario.text import marked_encoding

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_ARCHIVES = {b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}
_UNREAD = {b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"Rar!": "RAR"}
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_PIECE = 1 << 22
"""Bytes or characters that are handled at a time."""


@contextmanager
def reading(path: Path, place: Place = ()) -> Iterator[None]:
    """Turn an error about a line of this file into one about the key that names the file."""
    try:
        yield
    except ScenarioError as error:
        if error.place:
            raise
        error.file = str(path)
        raise ScenarioError(str(error), place) from None


def read_xml(path: Path) -> str:
    """Return a file's text, without its XML declaration."""
    try:
        with path.open("rb") as file:
            raw = _unpack(file)
    except OSError as error:
        raise ScenarioError(f"cannot read it ({error.strerror}); name a readable file") from None
    if raw.startswith(b"version https://git-lfs"):
        raise ScenarioError("it is only a pointer of Git LFS; fetch the file with git lfs pull")
    text = _decode(raw).lstrip("\ufeff").rstrip("\x1a\x00")
    del raw
    if "\r" in text:
        text = re.sub("\r\r?\n|\r", "\n", text)
    return _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text, count=1)


def _unpack(file: BufferedReader) -> bytes:
    """The first bytes tell the kind of archive, whatever the file's name."""
    head = file.peek(8)
    kind = next((k for mark, k in (_ARCHIVES | _UNREAD).items() if head.startswith(mark)), None)
    if kind is None:
        return _bounded(file)
    if kind in _UNREAD.values():
        raise ScenarioError(f"a {kind} archive is not supported; unpack it, or use gzip")
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    try:
        with openers.get(kind, _only_member)(file) as source:
            return _bounded(source)
    except _DAMAGED:
        raise ScenarioError(f"the {kind} archive is damaged or cut short; copy it again") from None


def _only_member(file: BufferedReader) -> Any:
    archive = zipfile.ZipFile(file)
    # macOS adds hidden files of its own.
    names = [name for name in archive.namelist() if name.rpartition("/")[2][:1] not in ("", ".")]
    if len(names) != 1:
        raise ScenarioError(f"the zip archive holds {len(names)} files; unpack the one to read")
    try:
        return archive.open(names[0])
    except RuntimeError:
        problem = "the zip archive has a password or an unknown compression; unpack it"
        raise ScenarioError(problem) from None


def _bounded(source: Any) -> bytes:
    pieces, size = [], 0
    while piece := source.read(_PIECE):
        pieces.append(piece)
        if (size := size + len(piece)) > limits.XML_BYTES:
            problem = f"it holds more than the limit of {limits.XML_BYTES:,} bytes"
            raise ScenarioError(f"{problem}; cut it down to the junction's surroundings")
    return b"".join(pieces)


def _decode(raw: bytes) -> str:
    """An editor that saves a file in another encoding leaves its declaration as it was."""
    declared = _DECLARED.match(raw)
    encoding = marked_encoding(raw) or (declared[1].decode() if declared else "utf-8")
    if declared and encoding.lower().startswith(("utf-16", "utf-32", "utf16", "ucs", "unicode")):
        encoding = "utf-8"  # it was legible byte by byte
    try:
        return raw.decode(encoding)
    except (UnicodeError, LookupError) as error:
        line = (
            raw.count(b"\n", 0, error.start) + 1 if isinstance(error, UnicodeDecodeError) else None
        )
        mend = (
            'save it as UTF-8, or name its code page, as in <?xml version="1.0" encoding="cp1252"?>'
        )
        raise ScenarioError(f"it cannot be read as {encoding[:40]}; {mend}", line=line) from None


class _RootError(Exception):
    """Ends the parsing at the first element."""


def root_of(text: str) -> str:
    """Return the name of the root element."""

    def start(name: str, _attributes: dict[str, str], _line: int) -> None:
        raise _RootError(name)

    try:
        parse_xml(text, start)
    except _RootError as found:
        return str(found)
    raise AssertionError("expat refuses a text without an element")


def parse_xml(
    text: str,
    start: Callable[[str, dict[str, str], int], None],
    end: Callable[[str], None] = lambda _: None,
) -> None:
    """Call `start` with each element's name, attributes and line, and `end` with its name."""
    parser, depth = expat.ParserCreate(), 0

    def opened(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > limits.NESTING:
            raise ScenarioError(f"nested deeper than the limit of {limits.NESTING} levels")
        start(name, attributes, parser.CurrentLineNumber)

    def closed(name: str) -> None:
        nonlocal depth
        depth -= 1
        end(name)

    def doctype(_name: str, system: str | None, _public: str | None, subset: bool) -> None:
        if system or subset:
            raise ScenarioError("XML entities and DTDs are not supported; remove the DOCTYPE")

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.StartDoctypeDeclHandler = doctype
    try:
        for offset in range(0, len(text), _PIECE):
            parser.Parse(text[offset : offset + _PIECE], False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        problem = f"not valid XML ({expat.ErrorString(error.code)}); mend it, or export it again"
        raise ScenarioError(problem, line=error.lineno) from None
    except ScenarioError as error:
        error.line = error.line or parser.CurrentLineNumber
        raise
