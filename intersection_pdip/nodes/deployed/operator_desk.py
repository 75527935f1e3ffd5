"""The center's services for an operator, and the topic that shows whether it is stopped."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from intersection_pdip.nodes.common.endpoints import LATCHED
from intersection_pdip.nodes.common.errors import RunError
from intersection_pdip.nodes.common.topics import DESCRIBE, REOPEN, STOP, STOPPED

_NOT_STARTED = "the center has not started: it waits for /clock"


class OperatorDesk:
    """`halt` stops or reopens the junction. `describe` returns None until the center runs.

    `fail` takes an error that must end the node.
    """

    def __init__(
        self,
        node: Any,
        halt: Callable[[bool], None],
        describe: Callable[[], dict[str, Any] | None],
        fail: Callable[[RunError], None],
    ) -> None:
        self._halt, self._describe, self._fail = halt, describe, fail
        self._log = node.get_logger()
        self._shown: bool | None = None
        self._state = node.create_publisher(Bool, STOPPED, LATCHED)
        node.create_service(Trigger, STOP, partial(self._on_switch, True))
        node.create_service(Trigger, REOPEN, partial(self._on_switch, False))
        node.create_service(Trigger, DESCRIBE, self._on_describe)

    def show(self, stopped: bool) -> None:
        """Publish the state, if it is new."""
        if stopped == self._shown:
            return
        if stopped:
            self._log.warning("the junction is stopped, until: intersection-pdip reopen")
        elif self._shown:
            self._log.info("the junction is open again")
        self._shown = stopped
        self._state.publish(Bool(data=stopped))

    def _on_switch(self, stopped: bool, _: Any, answer: Any) -> Any:
        if self._describe() is None:
            answer.message = _NOT_STARTED
            return answer
        try:
            self._halt(stopped)
        except RunError as error:
            self._fail(error)
            answer.message = f"{error}; the center ends"
            return answer
        self.show(stopped)
        answer.success = True
        answer.message = "stopped: whoever is committed clears the junction" if stopped else "open"
        return answer

    def _on_describe(self, _: Any, answer: Any) -> Any:
        overview = self._describe()
        answer.success = overview is not None
        answer.message = json.dumps(overview) if overview else _NOT_STARTED
        return answer
