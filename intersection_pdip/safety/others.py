"""What the interlock must know of road users who do not take part."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np

from intersection_pdip.arrays import Floats
from intersection_pdip.model.driver import FAR
from intersection_pdip.safety.entry import Entry
from intersection_pdip.scenario.types import Conflict


class Ahead(NamedTuple):
    """Someone who goes before a vehicle, and whom it could hit."""

    promise: Floats
    conflict: Conflict
    out: float
    """The position from which the other no longer matters."""
    alarm: bool
    """Whether the vehicle must give up what it is committed to, if that does not fit."""

    @classmethod
    def standing(cls, conflict: Conflict) -> "Ahead":
        """Return someone who closes a zone for as long as anyone can tell."""
        return cls(np.zeros(2), conflict, FAR, alarm=True)


class Others(Protocol):
    """They are in no list: each is asked about afresh for every authority."""

    def ahead(self, entry: Entry, step: int) -> Iterable[Ahead]:
        """Return those that a vehicle must keep off, with their promises from a period on."""

    def on_sight(self, entry: Entry, now: float) -> bool:
        """Say whether someone may be in a vehicle's way, and not known."""
