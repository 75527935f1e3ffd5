"""Distributions of types or of routes, and the names that files give to them."""

import random
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Generic, TypeVar

from intersection_pdip.scenario import limits, values
from intersection_pdip.scenario.errors import quote, suggest
from intersection_pdip.scenario.routes.elements import Element, amount

_T = TypeVar("_T", bound=Hashable)


@dataclass(frozen=True, slots=True)
class Choice(Generic[_T]):
    """A distribution; a plain type or route is one with a single option."""

    options: tuple[_T, ...]
    sums: tuple[float, ...] = (1.0,)
    """The probabilities, added up."""

    def draw(self, stream: random.Random) -> _T:
        """Return one option."""
        return stream.choices(self.options, cum_weights=self.sums)[0]

    def shares(self) -> Iterator[tuple[_T, float]]:
        """Yield each option with its share of 1."""
        for option, low, high in zip(self.options, (0.0, *self.sums), self.sums, strict=False):
            yield option, (high - low) / self.sums[-1]


class Catalogue(Generic[_T]):
    """The definitions of one kind. They may come in any order, and in any of the files."""

    def __init__(self, tag: str, single: Callable[[Element], _T]) -> None:
        self._tag, self._single = tag, single
        self.tags = tag, f"{tag}Distribution"
        self._elements: dict[str, Element] = {}
        self._known: dict[str, Choice[_T]] = {}
        self._open: list[str] = []

    def __contains__(self, name: str) -> bool:
        return name in self._elements

    def define(self, element: Element) -> None:
        """Note an element and its members under their ids, where they have one."""
        if "id" in element.keys and "refId" not in element.keys:
            name = element.read("id", values.name)
            if name in self._elements:
                raise element.error("this id is used twice; give each its own")
            self._elements[name] = element
        for child in element.all(*self.tags):
            self.define(child)

    def named(self, word: str, user: Element) -> Choice[_T]:
        """Return what a name stands for."""
        name = self._name(word, user)
        if name not in self._known:
            if name in self._open or len(self._open) > limits.NESTING:
                raise user.error(f"{quote(word)} contains itself, or is nested too deeply")
            self._open.append(name)
            self._known[name] = self.read(self._elements[name])
            self._open.pop()
        return self._known[name]

    def read(self, element: Element) -> Choice[_T]:
        """Return what an element stands for."""
        if "refId" in element.keys:
            return self.named(element.keys["refId"], element)
        if element.tag == self._tag:
            return Choice((self._single(element),))
        key = f"{self._tag}s"
        words = element.keys.get(key, "").split()
        given = element.get("probabilities", lambda text: [*map(amount, text.split())])
        if given is not None and len(given) != len(words):
            raise element.error(f"{key} and probabilities differ in number; give one for each")
        children = element.all(*self.tags)
        parts = [self.named(word, element) for word in words] + [*map(self.read, children)]
        weights = given or [self._weight(self._elements[values.name(word)]) for word in words]
        mixed: dict[_T, float] = {}
        for part, weight in zip(parts, [*weights, *map(self._weight, children)], strict=True):
            for option, share in part.shares():
                if weight * share:
                    mixed[option] = mixed.get(option, 0.0) + weight * share
        if not mixed:
            raise element.error("no probability is above 0; raise one")
        return Choice(tuple(mixed), tuple(accumulate(mixed.values())))

    def _weight(self, element: Element) -> float:
        if "probability" in element.keys:
            return element.read("probability", amount)
        if "refId" in element.keys:
            return self._weight(self._elements[values.name(element.keys["refId"])])
        return 1.0

    def _name(self, word: str, user: Element) -> str:
        if word in self._elements:
            return word
        try:
            if (name := values.name(word)) in self._elements:
                return name
        except ValueError:
            pass
        raise user.error(f"{quote(word)} is not defined; {suggest(word, self._elements)}")
