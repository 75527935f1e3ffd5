"""The kinds of value in a scenario file.

The file reader hands every scalar over as text, and these types give it its meaning. So `2e-1` is
a number where one is due, and the ids `007`, `1.10` and `no` stay as they were written.
"""

import os
import re
import unicodedata
from numbers import Real
from typing import Annotated, Any, cast

from pydantic import BeforeValidator, Field, WithJsonSchema

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import quote

_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WITH_COMMA = re.compile(r"[+-]?[\d.]*\d,\d[\d,.]*([eE][+-]?\d+)?")
_NOT_FINITE = re.compile(r"[+-]?\.?(nan|inf|infinity)", re.IGNORECASE)
_LARGEST = 1e15
DAY = 86_400.0


def comma_problem(text: str) -> str:
    """Say what is wrong with a number that holds a comma."""
    mend = f"write {text.replace(',', '.')} with a decimal point"
    if text.count(",") > 1 or "." in text or re.search(r",\d{3}$", text):
        mend = "use a decimal point, and no separator between thousands"
    return f"{quote(text)} has a decimal comma or a thousands separator; {mend}"


def number(value: Any) -> float:
    """Read a finite number."""
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        text = re.sub(r"(?<=\d)_(?=\d)", "", text)
        if len(text) < 100 and _WITH_COMMA.fullmatch(text):
            raise ValueError(comma_problem(text))
        if len(text) < 100 and _DECIMAL.fullmatch(text):
            value = float(text)
        elif _NOT_FINITE.fullmatch(text):
            raise ValueError(f"{quote(text)} is not a finite number; write one, such as 2.5")
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{quote(value)} is not a number; write one in SI units, without the unit")
    if not abs(cast(float, value)) < _LARGEST:
        raise ValueError(f"{quote(value)} is not a finite number below {_LARGEST:g}; write one")
    return float(value)


def clock_time(value: Any) -> float:
    """Read a time from 0 on, as seconds, H:M:S or D:H:M:S."""
    parts = value.split(":") if isinstance(value, str) else [value]
    if str(value).isalpha() or len(parts) not in (1, 3, 4):
        raise ValueError(f"{quote(value)} is not supported; give seconds, or H:M:S")
    numbers = [number(part) for part in reversed(parts)]
    if min(numbers) < 0:
        raise ValueError(f"{quote(value)} is negative; use 0 or more")
    return sum(part * unit for part, unit in zip(numbers, (1, 60, 3600, DAY), strict=False))


def _whole(value: Any) -> int:
    read = number(value)
    if not read.is_integer():
        raise ValueError(f"{quote(value)} is not a whole number; write one, such as {round(read)}")
    return int(read)


def name(value: Any) -> str:
    """Read free text on one line."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(f"{quote(value)} is not a name; write some text, in quotes if need be")
    text = str(value).strip()
    if not text or len(text) > limits.NAME_LENGTH:
        raise ValueError(f"a name takes 1 to {limits.NAME_LENGTH} characters, not {len(text)}")
    if any(unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") for character in text):
        raise ValueError(f"{quote(text)} holds a line break or a control character; remove it")
    return unicodedata.normalize("NFC", text)


def keyword(value: Any) -> Any:
    """Let `Four-Way` stand for `four_way`."""
    return re.sub("[ -]", "_", value.strip().lower()) if isinstance(value, str) else value


def _distinct_keys(value: Any) -> Any:
    """Refuse keys that differ in case or spacing alone, lest one replace the other."""
    seen: dict[str, object] = {}
    for key in value if isinstance(value, dict) else ():
        folded = keyword(unicodedata.normalize("NFC", str(key)))
        if folded in seen:
            raise ValueError(f"{quote(key)} repeats {quote(seen[folded])}; keep one")
        seen[folded] = key
    return value


def _path_text(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, str) and not (value.strip() and value.isprintable()):
        raise ValueError(f"{quote(value)} is empty or holds a control character; retype it")
    return value.strip() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(number)]
Whole = Annotated[int, BeforeValidator(_whole)]
ClockTime = Annotated[
    float, BeforeValidator(clock_time), WithJsonSchema({"type": ["number", "string"]})
]
Name = Annotated[
    str, BeforeValidator(name), Field(json_schema_extra={"type": ["string", "number"]})
]
Text = Annotated[str, BeforeValidator(_path_text)]
DistinctKeys = BeforeValidator(_distinct_keys)
Keyword = BeforeValidator(keyword)
