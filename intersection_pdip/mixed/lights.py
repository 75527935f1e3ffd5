"""The signal's timing: minimum green, amber and clearance. It holds whoever is seen or not."""

import math

import numpy as np

from intersection_pdip.mixed.groups import Groups
from intersection_pdip.protocol.messages import CENTER, PROTOCOL
from intersection_pdip.protocol.periods import TICK
from intersection_pdip.protocol.site_messages import AMBER, GREEN, RED, Signals

LATENCY = 0.1
"""s that a `Signals` may take to the heads."""
LEAST_RED = 1.0


def green_lease(dt: float) -> float:
    """Return the s for which a head shows green without news of the center."""
    return max(1.0, 3.0 * dt)


class Lights:
    """A center that starts in traffic takes every head to be green still, and about to end."""

    def __init__(self, groups: Groups, dt: float, now: float, in_traffic: bool) -> None:
        self._groups, self._least, self._lease = groups, groups.settings.min_green, green_lease(dt)
        self.began = dict.fromkeys(groups.names, -math.inf)
        """When each group's last green began; never, if it was another center's."""
        self.ends = dict.fromkeys(groups.names, now + self._lease if in_traffic else -math.inf)
        """When it ends; infinite until that is decided."""
        self._slipped = dict.fromkeys(groups.names, 0.0)

    def green(self, group: str, now: float) -> bool:
        """Say whether this center shows a group green."""
        return self.began[group] > -math.inf and now < self.ends[group] - TICK

    def red_from(self, group: str) -> float:
        """Return the time from which a group's heads are sure to show red."""
        return self.ends[group] + self._groups.amber[group] + LATENCY + self._slipped[group]

    def slip(self, seconds: float) -> None:
        """The center's clock has leapt ahead, or it has stalled: count no amber as having run."""
        for group, ends in self.ends.items():
            self._slipped[group] += seconds if ends < math.inf else 0.0

    def earliest(self, group: str) -> float:
        """Return when a group that is not green may be, at the earliest."""
        others = self._groups.all_red[group]
        times = (self.red_from(each) + self._groups.all_red[each][group] for each in others)
        return max([self.red_from(group) + LEAST_RED, *times])

    def open(self, group: str, now: float) -> bool:
        """Show green until further notice, if the times allow it; return whether they do."""
        if not self.green(group, now):
            if now < self.earliest(group) - TICK:
                return False
            self.began[group] = now
        self.ends[group], self._slipped[group] = math.inf, 0.0
        return True

    def close(self, group: str, now: float, at_once: bool = False) -> None:
        """End a green as soon as it has had its minimum, or `at_once` to keep people from harm."""
        if self.green(group, now):
            due = now if at_once else max(now, self.began[group] + self._least)
            self.ends[group] = min(self.ends[group], due)

    def state(self, group: str, now: float) -> str:
        """Return what a group shows."""
        if self.green(group, now):
            return GREEN
        ours = self.began[group] > -math.inf
        return AMBER if ours and now < self.red_from(group) - LATENCY - TICK else RED

    def message(self, step: int, now: float, fixed_time: bool) -> Signals:
        """Return the message for the heads."""
        names = self._groups.names
        left = [min(self.ends[n] - now, self._lease) if self.green(n, now) else 0.0 for n in names]
        return Signals(
            protocol=PROTOCOL,
            sender=CENTER,
            channel="",
            stamp=now,
            step=step,
            groups=list(names),
            states=[self.state(name, now) for name in names],
            remaining=np.array(left),
            fixed_time=fixed_time,
        )
