"""Reads maps and route files: XML, gzipped or not, of bounded size and without entities."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.parsers import expat

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import Place, ScenarioError
from intersection_pdip.scenario.text import marked_encoding

_DECLARATION = re.compile(r"\A\s*<\?xml[^>]*\?>")
_DECLARED = re.compile(rb"""\A\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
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
            source = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            raw = source.read(limits.XML_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise ScenarioError("the gzip archive is damaged or cut short; copy it again") from None
    except OSError as error:
        raise ScenarioError(f"cannot read it ({error.strerror}); name a readable file") from None
    if len(raw) > limits.XML_BYTES:
        problem = f"it holds more than the limit of {limits.XML_BYTES:,} bytes"
        raise ScenarioError(f"{problem}; cut it down to the junction's surroundings")
    declared = _DECLARED.match(raw)
    encoding = marked_encoding(raw) or (declared[1].decode() if declared else "utf-8")
    try:
        text = raw.decode(encoding)
    except (UnicodeError, LookupError):
        problem = f"it cannot be read as {encoding[:40]}; save it as UTF-8 XML"
        raise ScenarioError(problem) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    return _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text)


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
