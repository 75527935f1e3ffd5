"""The file's XML elements, with errors that name the element and its line."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from intersection_pdip.scenario.errors import ScenarioError, quote
from intersection_pdip.scenario.xml_file import parse_xml

_LARGEST = 1e50
"""The cubic of a very short record has very large coefficients."""


@dataclass(eq=False, slots=True)
class Element:
    """One element, with all that is inside it."""

    tag: str
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)

    def all(self, path: str) -> Iterator["Element"]:
        """Yield the elements at a path such as `link/successor`."""
        tag, _, rest = path.partition("/")
        for child in self.children:
            if child.tag == tag:
                yield from child.all(rest) if rest else (child,)

    def text(self, key: str, default: str | None = None) -> str:
        """Return an attribute, which is required unless it has a default."""
        value = self.attributes.get(key, "").strip() or default
        if value is None:
            raise self.error(f"has no {key}")
        return value

    def word(self, key: str, default: str | None = None) -> str:
        """Return an attribute in lower case."""
        return self.text(key, default).lower()

    def choice(self, key: str, choices: tuple[str, ...], default: str | None = None) -> str:
        """Return one of some words, in lower case."""
        word = self.word(key, default)
        if word != default and word not in map(str.lower, choices):
            raise self.error(f"has the {key} {quote(self.text(key))}, not {' or '.join(choices)}")
        return word

    def number(self, key: str, default: float | None = None) -> float:
        """Return a finite number."""
        text = self.text(key, None if default is None else str(default))
        try:
            if abs(value := float(text)) < _LARGEST:
                return value
        except ValueError:
            pass
        raise self.error(f"has the {key} {quote(text)}, which is no usable number")

    def integer(self, key: str) -> int:
        """Return a whole number."""
        if not (value := self.number(key)).is_integer():
            raise self.error(f"has the {key} {quote(value)}, which is no whole number")
        return int(value)

    def error(self, problem: str) -> ScenarioError:
        """Return an error about this element."""
        return ScenarioError(f"<{self.tag}> {problem}; mend it, or export it again", line=self.line)


def read_elements(text: str, take: Callable[[Element], None]) -> None:
    """Hand over each child of the root in turn, so that the whole tree is never held."""
    stack: list[Element] = []

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        if tag == "include" and all(outer.tag != "userData" for outer in stack):
            raise ScenarioError("<include> is not supported; export the map as one file")
        stack.append(Element(tag, attributes, line))

    def end(_tag: str) -> None:
        element = stack.pop()
        if len(stack) == 1:
            take(element)
        elif stack:
            stack[-1].children.append(element)

    parse_xml(text, start, end)
