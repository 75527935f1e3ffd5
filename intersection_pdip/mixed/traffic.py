"""The center's part in mixed traffic: it hears perception, drives the signal, and gives turns."""

import math

from intersection_pdip.mixed.drivers import Habits
from intersection_pdip.mixed.groups import groups_of
from intersection_pdip.mixed.guard import Guard
from intersection_pdip.mixed.lights import LATENCY, Lights
from intersection_pdip.mixed.parties import Parties, foes_of
from intersection_pdip.mixed.sequence import Party, Sequencer
from intersection_pdip.mixed.tracks import Tracks
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.interlock import Interlock
from intersection_pdip.safety.roster import Roster
from intersection_pdip.scenario.types import Scenario

_RETHINK = 0.4
"""s between attempts at a better order."""
_FORESEEN = 0.6
"""The share of the horizon within which a vehicle's turn must come, to be planned for."""


class MixedTraffic:
    """The sequencer wishes, and the guard and the lights allow."""

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        interlock: Interlock,
        periods: Periods,
        now: float,
        in_traffic: bool,
    ) -> None:
        self._roster, self._interlock, self._periods = roster, interlock, periods
        self.groups, habits = groups_of(scenario), Habits(scenario)
        groups, self._stages = self.groups, self.groups.stages()
        self.tracks = Tracks(scenario, groups, habits, roster, periods)
        self.lights = lights = Lights(groups, periods.dt, now, in_traffic)
        self.guard = guard = Guard(
            scenario, groups, habits, self.tracks, lights, interlock, periods
        )
        interlock.others = guard
        self._sequencer = Sequencer(groups, foes_of(scenario, groups))
        self._parties = Parties(
            scenario,
            groups,
            self.tracks,
            lights,
            guard,
            roster,
            interlock,
            self._sequencer,
            periods,
        )
        self._foreseen = _FORESEEN * scenario.horizon.steps * periods.dt
        self._patient = now + 2.0 * habits.unseen
        """Until when a new center waits for perception, rather than run the fixed program."""
        self._stage, self._stage_ends, self._last_turn = -1, -math.inf, now
        self.order: list[Entry] = []
        """The connected vehicles that wait for a turn, in turn."""
        self.releases: dict[Entry, float] = {}
        """Those that the optimiser may plan for; for each, the time before which it may not go."""
        self._waiting: set[Entry] = set()
        """Those whose turn has not come."""

    def turn(self, free: list[Entry], now: float) -> Signals:
        """Open a period. `free` are the connected vehicles that no other one holds up."""
        late, self._last_turn = now - self._last_turn - self._periods.dt, now
        if late > LATENCY:
            self.lights.slip(late)
        self.guard.review(self._roster.entries.values(), now)
        fixed_time = self.guard.blind and now >= self._patient
        self.order, self.releases, self._waiting = [], {}, set()
        if not self.guard.blind:
            self._stage_ends = -math.inf
            self._by_turns(free, now)
        elif fixed_time:
            self._by_the_clock(now)
        return self.lights.message(self._periods.at(now), now, fixed_time)

    def admits(self, entry: Entry, now: float) -> bool:
        """Say whether a vehicle may get a grant, or go on with the one that it has."""
        return entry.inside or (entry not in self._waiting and self.guard.permits(entry, now))

    def holds(self, entry: Entry) -> bool:
        """Say whether a vehicle's turn has yet to come."""
        return entry in self._waiting or (self.guard.blind and not entry.inside)

    def _by_turns(self, free: list[Entry], now: float) -> None:
        queues, start, unplanned, followers = self._parties.survey(set(free), now)
        improve = self._periods.at(now) % self._periods.covering(_RETHINK) == 0
        order = self._sequencer.order(start, queues, improve)
        self._sequencer.release(start, unplanned, order)
        wanted, _ = self._due(order, now)
        demand = {foe for party in order for foe in self._sequencer.foes[party.way]}
        for group in self.groups.names:
            ends = self.lights.ends[group] < math.inf
            if self._interlock.stopped or (group not in wanted and group in demand):
                self.lights.close(group, now)
            elif group in wanted and ends and self.guard.may_open(group, now):
                self.lights.open(group, now)
            if group in self.groups.crosswalks:
                self.lights.close(group, now)
        # What is permitted depends on the greens that have just ended.
        _, going = self._due(order, now)
        listed = {party.key for party in order}
        self._waiting = {e for e in free if e in listed or e not in self._interlock.grants} - going
        self.releases = {e: 0.0 for e in self._interlock.grants if e not in followers}
        closed = set[str]()
        for party in order:
            if isinstance(party.key, Entry):
                self.order.append(party.key)
                if not party.planned or party.release > self._foreseen:
                    closed.add(party.group)
                if party.group not in closed:
                    self.releases[party.key] = now + party.release if party.release > 0.0 else 0.0

    def _due(self, order: list[Party], now: float) -> tuple[set[str], set[Entry]]:
        """Return the groups and the connected vehicles that nobody has to go before."""
        groups, going, signalled = set[str](), set[Entry](), self.groups.all_red
        barred, queued = set[str](), set[str]()
        for party in order:
            foes = self._sequencer.foes[party.way]
            first = party.way not in barred and party.group not in queued
            if isinstance(party.key, Entry):
                if first and self.guard.permits(party.key, now):
                    going.add(party.key)
                    # The interlock keeps it apart from the connected vehicles after it.
                    foes = [foe for foe in foes if foe in signalled]
                elif not (first and self.guard.on_sight(party.key, now)):
                    queued.add(party.group)
            else:
                groups.update([party.group] * first)
                if not (first and self.lights.ends[party.group] == math.inf):
                    queued.add(party.group)
            barred.update(foes)
        return groups, going

    def _by_the_clock(self, now: float) -> None:
        """Give each stage its time in turn. One that cannot open loses its time, and no other's."""
        lights, settings = self.lights, self.groups.settings
        if now >= self._stage_ends:
            self._stage = (self._stage + 1) % len(self._stages)
        stage = self._stages[self._stage]
        for group in self.groups.names:
            if group not in stage or self._interlock.stopped:
                lights.close(group, now)
        if now >= self._stage_ends:
            waits = [lights.earliest(group) for group in stage if not lights.green(group, now)]
            self._stage_ends = max([now, *waits]) + settings.fixed_green
        for group in stage:
            # Pedestrians are to be across when the drivers beside them have red.
            left = self._stage_ends + settings.amber - self.groups.amber[group] - now
            late = left < settings.min_green and lights.began[group] < now - settings.fixed_green
            if left <= 0.0 and not late:
                lights.close(group, now)
            elif not lights.green(group, now) and self.guard.may_open(group, now):
                lights.open(group, now)
