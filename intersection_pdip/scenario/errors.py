"""What is wrong with a scenario, where, and how to mend it."""

import difflib
import unicodedata
from collections.abc import Iterable

Place = tuple[str | int, ...]
"""The keys and list indices that lead to a value."""


class ScenarioError(ValueError):
    """A scenario, or a map or route file that it names, cannot be read or is not valid.

    As text it reads `file:line: key.path: problem`, with the parts that are known:

        town.yaml:8: vehicles[1].postion: unknown key; did you mean 'position'?

    Attributes:
        problem: What is wrong, and usually how to mend it.
        place: The keys and list indices that lead to the value, such as `("vehicles", 1, "speed")`.
            It is empty if no single value is at fault.
        line: The line in the file, counted from 1, or None.
        file: The file's name as it was given, or None.
    """

    def __init__(self, problem: str, place: Place = (), line: int | None = None) -> None:
        super().__init__(problem)
        self.problem = problem
        self.place = place
        self.line = line
        self.file: str | None = None

    def __str__(self) -> str:
        source = ":".join(str(part) for part in (self.file, self.line) if part)
        steps = (f"[{key}]" if isinstance(key, int) else f".{key[:40]}" for key in self.place)
        parts = (source, "".join(steps).removeprefix("."), self.problem)
        text = ": ".join(part for part in parts if part)
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quote(value: object) -> str:
    """Show a user's value, cut to a length that fits a message."""
    if isinstance(value, dict | list | tuple):
        return "a mapping" if isinstance(value, dict) else "a list"
    if value is None:
        return "an empty value"
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return the mend for a word that is not among the choices."""
    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    typed = unicodedata.normalize("NFKC", str(word)[:100]).casefold()
    nearest = difflib.get_close_matches(typed, folded, n=1, cutoff=0.7)
    if nearest:
        return f"did you mean {folded[nearest[0]]!r}?"
    if not known:
        return "remove it"
    return f"use one of {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}"


def choose(word: str, choices: Iterable[str], what: str, place: Place) -> str:
    """Return the choice that a word names. Case counts only between otherwise equal choices."""
    known = list(choices)
    if word in known:
        return word
    alike = [choice for choice in known if choice.casefold() == word.casefold()]
    if len(alike) == 1:
        return alike[0]
    raise ScenarioError(f"there is no {what} {quote(word)}; {suggest(word, known)}", place)
