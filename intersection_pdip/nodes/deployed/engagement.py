"""The safety driver's switch: the service `vehicles/ID/engage`, and the topic that shows it."""

import hashlib
import os
from collections.abc import Callable
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from intersection_pdip.agents.findings import OK, WARN, Finding
from intersection_pdip.control.controller import BLIND, UNLOCATED, Controller
from intersection_pdip.nodes.common.endpoints import LATCHED
from intersection_pdip.nodes.common.topics import vehicle_topic
from intersection_pdip.nodes.deployed.memory_file import state_folder, sync_folder


class Engagement:
    """A file marks a vehicle that its driver has disengaged, so that a restart keeps it so."""

    def __init__(
        self, node: Any, vehicle: str, controller: Controller, now: Callable[[], float]
    ) -> None:
        self._log, self._controller, self._now = node.get_logger(), controller, now
        digest = hashlib.blake2s(f"{node.get_namespace()} {vehicle}".encode(), digest_size=8)
        domain = node.context.get_domain_id()
        self._mark = state_folder() / f"disengaged-{domain}-{digest.hexdigest()}"
        if os.path.exists(self._mark):
            controller.disengage()
            self._log.warning("its driver had disengaged it before this start, and it stays so")
        self._state = node.create_publisher(Bool, vehicle_topic(vehicle, "engaged"), LATCHED)
        self._state.publish(Bool(data=controller.engaged))
        node.create_service(SetBool, vehicle_topic(vehicle, "engage"), self._on_request)

    def findings(self) -> list[Finding]:
        """Return the entries for `/diagnostics`: who drives, and whether it could be engaged."""
        controller, refusal = self._controller, self._controller.against_engaging(self._now())
        ready = f"it cannot be engaged: {refusal}" if refusal else "it can be engaged"
        text = "engaged" if controller.engaged else f"disengaged; {ready}"
        level = WARN if controller.situation in (BLIND, UNLOCATED) else OK
        return [
            Finding("engagement", OK if controller.engaged else WARN, text),
            Finding("situation", level, controller.situation),
        ]

    def _on_request(self, request: Any, answer: Any) -> Any:
        controller, before = self._controller, self._controller.engaged
        if not request.data:
            controller.disengage()
        elif refusal := controller.engage(self._now()):
            answer.success, answer.message = False, f"not engaged: {refusal}"
            self._log.warning(answer.message)
            return answer
        answer.success = True
        answer.message = ("engaged" if controller.engaged else "disengaged") + self._remember()
        if controller.engaged != before:
            self._state.publish(Bool(data=controller.engaged))
            self._log.info(answer.message)
        return answer

    def _remember(self) -> str:
        """Return the rest of the answer. A disk that fails must not keep a driver from driving."""
        try:
            if not self._controller.engaged:
                self._mark.parent.mkdir(parents=True, exist_ok=True)
                self._mark.touch()
                sync_folder(self._mark.parent)
            elif os.path.exists(self._mark):
                self._mark.unlink()
        except OSError as error:
            return f", but a restart will not remember that: {error}"
        return ""
