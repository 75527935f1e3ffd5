"""In lockstep, puts the start of a period in the order that it has in one process."""

from collections import deque

from intersection_pdip.protocol.messages import CENTER, Message, Status
from intersection_pdip.protocol.periods import Periods
from intersection_pdip.protocol.run_messages import RUNNING, Tick
from intersection_pdip.protocol.site_messages import TrackedObjects


class ObjectsFirst:
    """The Tick, then the objects that it announces, then the Statuses. DDS keeps no such order."""

    def __init__(self, periods: Periods) -> None:
        self._periods = periods
        self.step = -1
        """The last period whose objects have been passed on, or that had none."""
        self._objects: deque[TrackedObjects] = deque()
        self._statuses: list[Status] = []

    def sift(self, tick: Tick | None, message: Message | None = None) -> list[Message]:
        """Take a message, or only a new Tick; return what the center should have now."""
        if type(message) is TrackedObjects:
            self._objects.append(message)
        elif type(message) is Status and self._periods.at(message.stamp) > self.step:
            self._statuses.append(message)
        elif message is not None:
            return [message]
        if tick is None or tick.phase != RUNNING or tick.step <= self.step:
            return []
        announced = CENTER in tick.reporting
        if announced and not self._objects:
            return []
        self.step, held, self._statuses = tick.step, self._statuses, []
        return [self._objects.popleft(), *held] if announced else [*held]
