"""Whether a vehicle does what it is told, and so what its promise may rest on."""

FOLLOWING = "following"
SLIPPED = "slipped"
"""It fell a little behind once, at about the planned speed."""
FALTERED = "faltered"
"""It has left its plan, and has not yet shown that it follows again."""
STALLED = "stalled"
"""It is not doing what it is told: it is an obstacle."""
WAITING = "waiting"
"""It has not been taken over: its own software drives."""
PASSIVE = "passive"
"""It is not ours to command any more, but still in the way."""
DISENGAGED = "disengaged"
"""A person drives it, who knows of no authority."""
CONDUCTS = (FOLLOWING, SLIPPED, FALTERED, STALLED, WAITING, PASSIVE, DISENGAGED)
UNCOMMANDED = (PASSIVE, DISENGAGED)
TRUSTED = (FOLLOWING, SLIPPED)
"""Without `sudden_stops`, those under which a vehicle promises its plan."""

PROBATION = 2.0
"""s for which a slip or a stall is remembered. A stalled vehicle may then try for a grant again."""
_PROOF = 1.0
"""s of driving on plan after which a vehicle is trusted again."""
_SLIGHT = 0.5
"""m/s. A vehicle that is slower than planned by more has not just slipped."""


class Conduct:
    """Judges a vehicle by its measured states. Below `moving`, in m/s, it counts as standing."""

    def __init__(self, state: str, moving: float) -> None:
        self.state, self._moving, self._since = state, moving, 0.0

    def fell_behind(self, speed: float, speed_error: float, now: float) -> None:
        """Note that it was found behind its trajectory."""
        if speed < self._moving:
            self.mark(STALLED, now)
        else:
            once = self.state == FOLLOWING and abs(speed_error) < _SLIGHT
            self.mark(SLIPPED if once else FALTERED, now)

    def mark(self, state: str, now: float) -> None:
        """Set the state."""
        self.state, self._since = state, now

    def kept_up(self, speed: float, now: float) -> None:
        """Note that it was found on its trajectory. Standing as told proves nothing."""
        moving, elapsed = speed >= self._moving, now - self._since
        if self.state == STALLED and (moving or elapsed > PROBATION):
            self.mark(FALTERED, now)
        elif (self.state == FALTERED and moving and elapsed > _PROOF) or (
            self.state == SLIPPED and elapsed > PROBATION
        ):
            self.state = FOLLOWING
