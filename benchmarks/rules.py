"""The safety layer's rules, each with a way to switch it off. The product has no such switch."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from typing import Any
from unittest.mock import patch

import numpy as np

from intersection_pdip.agents import vehicle
from intersection_pdip.agents.vehicle_health import VehicleHealth
from intersection_pdip.control.controller import Controller
from intersection_pdip.model.driver import FAR
from intersection_pdip.safety import commitment
from intersection_pdip.safety.approach import Queue
from intersection_pdip.safety.brakes import Brakes
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.commitment import Commitment
from intersection_pdip.safety.conduct import TRUSTED
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.memory import Memory
from intersection_pdip.safety.roster import Roster

Change = tuple[Any, str, Callable[[Any], Any]]
"""An owner, the name of its attribute, and what makes the replacement from the original."""


@dataclass(frozen=True)
class Rule:
    """`kind` is the campaign that needs it."""

    kind: str
    changes: tuple[Change, ...]

    def off(self) -> AbstractContextManager[Any]:
        """Return a context in which the rule does not hold."""
        stack = ExitStack()
        for owner, name, make in self.changes:
            stack.enter_context(patch.object(owner, name, make(getattr(owner, name))))
        return stack


def _rule(kind: str, *changes: Change) -> Rule:
    return Rule(kind, changes)


def _always(value: object) -> Callable[[Any], Any]:
    return lambda _: lambda *given, **named: value


def _limits(change: Callable[..., tuple[Any, ...]]) -> Change:
    return Interlock, "limits", lambda limits: lambda *given: change(*limits(*given))


def _told(change: Callable[..., Any]) -> Change:
    """Alter each authority as the vehicle reads it."""
    return Commitment, "obey", lambda obey: lambda self, a, now: obey(self, change(a, now), now)


RULES = {
    "hardest_braking": _rule(
        "site", (Commitment, "trusted", lambda _: property(lambda c: c.conduct.state in TRUSTED))
    ),
    "ceiling": _rule("site", _limits(lambda _, *rest: (np.full(1, FAR), *rest))),
    "gates": _rule("site", _limits(lambda ceiling, _, alarm: (ceiling, np.zeros(0), alarm))),
    "holding_point": _rule("site", _told(lambda a, _: replace(a, hold=FAR))),
    "grant_life": _rule(
        "site",
        (
            vehicle,
            "as_if_new",
            lambda new: (
                lambda a, now, periods: new(
                    replace(a, grant_until=now) if a.grant_until > 0.0 else a, now, periods
                )
            ),
        ),
    ),
    "grant_outlasts_its_life": _rule(
        "site", (Interlock, "_unused", lambda _: lambda self, entry, grant, now: now > grant.until)
    ),
    "grant_outlasts_its_crossing": _rule(
        "site",
        (
            Interlock,
            "_unused",
            lambda unused: (
                lambda self, e, g, now: unused(self, e, replace(g, open_ended=False), now)
            ),
        ),
    ),
    "memory": _rule("site", (Memory, "recall", _always(""))),
    "named_leader": _rule("site", (Roster, "_knows_leader", _always(True))),
    "laps": _rule(
        "site", (Roster, "_same_lap", lambda _: lambda self, sighted, _: sighted > -math.inf)
    ),
    "unheard_may_be_ahead": _rule(
        "site",
        (Entry, "surely_behind", lambda _: lambda self, other, dt: self.position < other.position),
    ),
    "approach_limit": _rule("site", (Controller, "_stopping", _always(0.0))),
    "beacons": _rule("site", (Queue, "hear", _always(None))),
    "caution": _rule("site", (Queue, "cautioned", _always(None))),
    "unheard_leader": _rule(
        "site",
        (
            Queue,
            "limit",
            lambda limit: lambda self, position, speed, _: limit(self, position, speed, ""),
        ),
    ),
    "odometry_age": _rule(
        "site",
        (Brakes, "least_course", lambda least: lambda self, p, v, _: least(self, p, v, 0.0)),
    ),
    "clock_allowance": _rule(
        "site",
        (Roster, "_allowance", _always(0)),
        (vehicle, "as_if_new", lambda _: lambda authority, *given: authority),
    ),
    "clock_refusal": _rule(
        "listed",
        (VehicleHealth, "check_clock", _always(None)),
        (Entry, "clock_error", lambda _: property(lambda _: 0.0, lambda *given: None)),
    ),
    "run_out": _rule("site", (Clearances, "out", lambda _: Clearances.beyond)),
    "make_way": _rule("site", (Interlock, "_make_way", _always(None))),
    "overshoot": _rule(
        "site",
        (Commitment, "reach", lambda _: property(lambda c: c.committed.states.item(-1, 0))),
    ),
    "kept_promise": _rule("listed", (Commitment, "_keeps_promise", _always(True))),
    "alarm": _rule("listed", (Commitment, "_give_way", _always(None))),
    "lost_trust": _rule(
        "listed", (commitment, "TRUSTED", lambda _: (*TRUSTED, "faltered", "stalled"))
    ),
    "hopeless_plan": _rule("listed", (Controller, "_hopeless", _always(False))),
    "restart_silence": _rule(
        "listed",
        (
            vehicle,
            "find_standby",
            lambda find: (
                lambda *given: (
                    find(*given) or find(*given[:-1], replace(given[-1], moving_until=-math.inf))
                )
            ),
        ),
    ),
}
