"""The center's timers: how long a solve may take, and when to repeat a request."""

import math

from intersection_pdip.protocol.periods import TICK, Periods

LONGEST_LEAD = 3.0
"""s. On a radio that needs longer, plans would be stale before they start."""
USUAL_ROUNDS = {True: 10, False: 36}
"""Of a solve that starts from current plans, and of one that does not."""
MISSED = (0.06, 0.2)
"""The shares of missed periods from which plans leave room for one, and for two in a row."""


class Timing:
    """Learns from each solve how far ahead the next one's plans must start."""

    def __init__(self, periods: Periods) -> None:
        self._periods = periods
        # In real time a slow answer may be a busy processor's, which repeats would slow further.
        self._quickest = 0.03 if periods.realtime else 0.004
        self._leads = {True: periods.least_lead, False: periods.cold_lead}
        self._hot = False
        self._began = self._asked = 0.0
        self._rounds = self._hopeless = 0
        self._repeat = math.inf
        self._round = self._quickest
        """s that a round takes of late."""
        self.deadline = math.inf
        self.resume = 0.0
        """No solve starts before this time."""

    @property
    def next_alarm(self) -> float:
        """When to repeat the request, or to give up."""
        return min(self._repeat, self.deadline)

    @property
    def quick(self) -> bool:
        """Whether the solve in hand is expected to end within its period."""
        return self._hot and self._leads[True] == self._periods.least_lead

    def lead(self, hot: bool) -> int:
        """Return the periods to allow for a solve that starts from current plans, or not."""
        return self._leads[hot]

    def begin(self, hot: bool, step: int, now: float) -> None:
        """Note the start of a solve whose plans take effect at a period."""
        periods, self._hot, self._rounds = self._periods, hot, 0
        self._began = self._asked = now
        delivery = 0.0 if periods.waits else min(0.5 * self._round, 0.05 * periods.dt)
        self.deadline = max(step * periods.dt - periods.guard - delivery, now + 0.05 * periods.dt)
        self.repeated(now)

    def asked(self, now: float) -> None:
        """Note that a round is complete and the next request is out."""
        self._round = 0.7 * self._round + 0.3 * (now - self._asked)
        self._asked, self._rounds = now, self._rounds + 1
        self.repeated(now)

    def repeated(self, now: float) -> None:
        """Note that a request went out."""
        self._repeat = now + max(self._quickest, 0.12 * max(self._round, now - self._asked))

    def converged(self, now: float) -> None:
        """Shorten the lead, a period at a time, towards what this solve needed."""
        periods, self._hopeless = self._periods, 0
        needed = periods.covering(1.3 * (now - self._began) + periods.guard)
        self._leads[self._hot] = max(needed, self._leads[self._hot] - 1, periods.least_lead)

    def failed(self, now: float) -> None:
        """Pause after a solve without a solution: the next would find the same."""
        self.resume = now + 0.5

    def missed(self, now: float) -> bool:
        """Note a missed deadline; return whether it was for want of one round's answers."""
        periods, spent = self._periods, now - self._began
        if periods.waits or (
            self._rounds and now - self._asked > max(0.6 * spent, 8.0 * self._round)
        ):
            return True
        expected = (
            spent * USUAL_ROUNDS[self._hot] / max(self._rounds, 1) if self._rounds else 2 * spent
        )
        needed = max(periods.covering(1.2 * expected + periods.guard), self._leads[self._hot] + 1)
        longest = periods.covering(LONGEST_LEAD)
        if self._rounds and (needed > 1.5 * longest or self._leads[self._hot] >= longest):
            self._hopeless += 1
            self.resume = now + min(LONGEST_LEAD * 2**self._hopeless, 60.0)
        self._leads[self._hot] = min(needed, longest)
        return not self._rounds and spent > 0.3


class WireTiming(Timing):
    """The same for rounds by wire. A late slice is still of use, so only a stall ends a solve."""

    def __init__(self, periods: Periods) -> None:
        super().__init__(periods)
        self._patience, self._quickest = 0.5 if periods.realtime else 0.1, 0.045
        self._usual = {True: 0.0, False: 0.0}
        """s that a solve takes of late, without and with comparing orders."""

    @property
    def slow(self) -> bool:
        """Whether comparing orders takes over a period more than a solve for one."""
        return self._usual[False] > self._usual[True] + self._periods.dt

    def plans_start(self, now: float) -> int:
        """Return the period that the vehicles can change once a solve for one order has ended."""
        return self._periods.changeable(now + self._usual[True] + 0.1 * self._periods.dt)

    def begin(self, hot: bool, step: int, now: float) -> None:
        self._hot, self._began, self._asked = hot, now, now
        self.asked(now)

    def asked(self, now: float) -> None:
        super().asked(now)
        self.deadline = min(now + self._patience, self._began + LONGEST_LEAD)

    def finishing(self, now: float) -> None:
        """Note that the slices were asked for. They are waited for, however long the solve took."""
        self.asked(now)
        self.deadline = now + self._patience

    def converged(self, now: float) -> None:
        self._usual[self._hot] = 0.5 * (self._usual[self._hot] + now - self._began)

    def missed(self, now: float) -> bool:
        return now - self._asked > self._patience - TICK


class Turns:
    """When the center acts within a period, given how long the vehicles' messages take."""

    def __init__(self, periods: Periods) -> None:
        self._dt, self._learns = periods.dt, periods.linked
        self._delay = 0.1 * periods.dt if periods.realtime or periods.linked else 0.0
        """s within which 19 of 20 periodic Statuses arrive."""
        self._missed = 0.5 if periods.poor else 0.0
        """The share of vehicles, of late, that do not answer an authority within its period."""
        self.spare = self._spare(0.0)
        """Periods to add to the reaction time for that, and twice as many to a lease."""

    def _spare(self, leeway: float) -> int:
        return sum(self._missed > (1.0 - leeway) * share for share in MISSED)

    def closed(self, asked: int, answered: int) -> None:
        """Note how many vehicles were sent an authority in a period, and how many answered."""
        if self._learns and asked:
            self._missed += min(asked / 200, 0.2) * (1.0 - answered / asked - self._missed)
            self.spare = min(max(self.spare, self._spare(0.0)), self._spare(0.5))

    def heard(self, late: float) -> None:
        """Note how long a periodic Status took."""
        if self._learns:
            factor = 1.1 if late > self._delay else 0.995
            self._delay = min(max(factor * self._delay, 0.005 * self._dt), 1.0)

    @property
    def gather(self) -> float:
        """s into a period at which to open it. It does not wait for a radio that is too slow."""
        return min(self._delay, 0.25 * self._dt) if self._delay < 0.45 * self._dt else 0.0

    @property
    def patience(self) -> float:
        """s after which an authority that has no answer is taken to be lost."""
        return 2.0 * self._delay + 0.05 * self._dt
