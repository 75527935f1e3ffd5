"""Finds commitments that collide, as after an impossible start. It only reports."""

from itertools import combinations, pairwise, product

import numpy as np

from intersection_pdip.arrays import greatest
from intersection_pdip.safety.bounds import ROUNDING
from intersection_pdip.safety.clearances import Clearances
from intersection_pdip.safety.conduct import UNCOMMANDED
from intersection_pdip.safety.entry import Entry
from intersection_pdip.safety.promise import window
from intersection_pdip.safety.roster import Roster


def doomed(roster: Roster, clearances: Clearances, step: int, within: int | None) -> str:
    """Name the vehicles whose promises collide; with `within`, only in as many periods."""

    def overruns(first: Entry, second: Entry) -> bool:
        conflict = clearances.junction.conflict(first.movement, second.movement)
        if conflict is None:
            return False
        start = max(step, first.step, second.step)
        ahead, behind = first.promise_from(start), second.promise_from(start)
        count = within or max(len(ahead), len(behind))
        closest = greatest(window(behind, 0, count) - window(ahead, 0, count))
        if closest < -conflict.offset - ROUNDING:  # at every node, and so between them
            return False
        # A glancing collision can begin and end between two nodes.
        instants = np.linspace(0, count - 1, 10 * count - 9)
        ahead, behind = (
            np.interp(instants, np.arange(len(p)), p) + clearances.margins.retreat
            for p in (ahead, behind)
        )
        too_far = behind > np.maximum(conflict.enter, ahead - conflict.offset)
        return bool((too_far & (ahead < min(conflict.leave, first.route.end))).any())

    entries, found = list(roster.entries.values()), []
    for lane in roster.lanes.values():
        for first, second in pairwise(lane):
            # The follower may have seen a newer promise of its leader than the center has. And a
            # leader that promises only its hardest braking need not be doing that.
            lead, rear = first.status, second.status
            current = second.placed and lead.stamp >= rear.stamp and lead.step >= rear.step
            alike = first.trusted or not second.trusted
            timed = not (first.clock_error or second.clock_error)
            located = timed and lead.conduct not in UNCOMMANDED  # it may have strayed
            if current and alike and located and overruns(first, second):
                found.append(f"{second.id} cannot stop behind {first.id}")
    stranded = [entry for entry in entries if entry.stranded]
    others = [entry for entry in entries if stranded and entry.crossing and not entry.stranded]
    for one, other in (*combinations(stranded, 2), *product(stranded, others)):
        if one.route.lane != other.route.lane and overruns(one, other) and overruns(other, one):
            found.append(f"neither {one.id} nor {other.id} can keep out of the other's way")
    return "; ".join(found)
