"""From a file's bytes to its text, however an editor saved it.

What is not UTF-8, UTF-16 or UTF-32 is read as Windows-1252, unless the file begins by naming a code
page, as in `# coding: cp1251`.
"""

import codecs
import re
from pathlib import Path

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import ScenarioError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\A(?:[^\n]*\n)?#[ \t*-]*(?:en)?coding[:=][ \t]*([\w.-]+)")
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SAVE = "save the file as UTF-8 text"


def read_text(path: Path) -> tuple[str, bool]:
    """Return the text with LF line ends, and whether its code page had to be guessed."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise ScenarioError(f"cannot read it ({error.strerror}); name a readable file") from None
    if len(raw) > limits.FILE_BYTES:
        raise ScenarioError(
            f"it is larger than the limit of {limits.FILE_BYTES:,} bytes; "
            "give long traffic as a demand"
        )
    text, guessed = _decode(raw)
    text = re.sub("\r\r?\n|\r", "\n", text)
    # Joined files repeat the byte-order mark, and DOS tools end a file with Ctrl-Z.
    text = re.sub("(?m)^\ufeff+", "", text).rstrip("\x1a\x00")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        problem = f"found the control character U+{ord(control[0]):04X}; remove it, or {_SAVE}"
        raise ScenarioError(problem, line=line)
    return text, guessed


def _guess(line: bytes) -> str:
    """One line from another editor must not garble the UTF-8 of all the others."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def marked_encoding(raw: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if the first bytes show it."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and raw[:4].count(0) == 3:
        return "utf-32-be" if raw[0] == 0 else "utf-32-le"
    if encoding is None and raw[:2].count(0) == 1:
        # Without a mark, the zero beside a first character in ASCII tells the byte order.
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return encoding


def _decode(raw: bytes) -> tuple[str, bool]:
    encoding = marked_encoding(raw)
    if encoding is None:
        try:
            return raw.decode("utf-8"), False
        except UnicodeDecodeError:
            raw = raw.removeprefix(codecs.BOM_UTF8)
            if not (declared := _DECLARED.match(raw)):
                return "".join(map(_guess, raw.splitlines(keepends=True))), True
            encoding = declared[1].decode()
    try:
        return raw.decode(encoding), False
    except (UnicodeError, LookupError):
        raise ScenarioError(f"it cannot be read as {encoding[:40]}; {_SAVE}") from None
