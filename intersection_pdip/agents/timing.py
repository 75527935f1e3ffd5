"""The center's timers: how long a solve may take, and when to repeat a request."""

import math

from intersection_pdip.agents.pace import Pace

LONGEST_LEAD = 3.0
"""s. On a radio that needs longer, plans would be stale before they start."""
QUICKEST_REPEAT = 0.015


class Timing:
    """Learns from each solve how far ahead the next one's plans must start."""

    def __init__(self, pace: Pace) -> None:
        self._pace = pace
        self._leads = {True: pace.least_lead, False: pace.cold_lead}
        self._hot = False
        self._began = self._asked = 0.0
        self._repeat = math.inf
        self._round_trip = QUICKEST_REPEAT
        self._hopeless = 0
        self.deadline = math.inf
        self.resume = 0.0
        """No solve starts before this time."""
        self.silence = 0.5 * pace.dt if pace.waits else max(1.5, 4 * pace.dt)
        """s without a status after which a vehicle counts as silent."""

    @property
    def next_alarm(self) -> float:
        """When to repeat the request, or to give up."""
        return min(self._repeat, self.deadline)

    def lead(self, hot: bool) -> int:
        """Return the periods to allow for a solve that starts from current plans, or not."""
        return self._leads[hot]

    def begin(self, hot: bool, step: int, now: float) -> None:
        """Note the start of a solve whose plans take effect at a period."""
        pace, self._hot, self._began = self._pace, hot, now
        self._asked, self._repeat = now, now + self._round_trip
        delivery = 0.0 if pace.waits else min(0.5 * self._round_trip, 0.25 * pace.dt)
        self.deadline = max(step * pace.dt - pace.guard - delivery, now + 0.05 * pace.dt)

    def asked(self, now: float) -> None:
        """Note that a round is complete and the next request is out."""
        self._round_trip = max(0.7 * self._round_trip + 0.3 * (now - self._asked), QUICKEST_REPEAT)
        self._asked = now
        self._repeat = now + self._interval(now)

    def repeated(self, now: float) -> None:
        """Note a repeat."""
        self._repeat = now + self._interval(now)

    def _interval(self, now: float) -> float:
        return max(QUICKEST_REPEAT, 0.25 * self._round_trip, 0.25 * (now - self._asked))

    def converged(self, now: float) -> None:
        """Shorten the lead, a period at a time, towards what this solve needed."""
        pace, self._hopeless = self._pace, 0
        needed = pace.periods(1.3 * (now - self._began) + pace.guard)
        self._leads[self._hot] = max(needed, self._leads[self._hot] - 1, pace.least_lead)

    def failed(self, now: float) -> None:
        """Pause after a solve without a solution: the next would find the same."""
        self.resume = now + 0.5

    def missed(self, now: float) -> bool:
        """Note a missed deadline; return whether one round took most of the time."""
        stalled = now - self._asked > max(0.6 * (now - self._began), 4.0 * self._round_trip)
        if self._pace.waits or (stalled and now - self._asked > 0.3):
            return True
        longest, lead = self._pace.periods(LONGEST_LEAD), self._leads[self._hot]
        self._leads[self._hot] = min(2 * lead, longest)
        if lead >= longest:
            self._hopeless += 1
            self.resume = now + min(LONGEST_LEAD * 2**self._hopeless, 60.0)
        return False
