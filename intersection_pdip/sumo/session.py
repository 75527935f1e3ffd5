"""A live SUMO in this process, through libsumo."""

import tempfile
import weakref
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from intersection_pdip.protocol.site_messages import AMBER, GREEN
from intersection_pdip.scenario.optional import require
from intersection_pdip.scenario.types import CROSSWALK, Pedestrian, Scenario, Vehicle
from intersection_pdip.sumo.drivers import driver_type
from intersection_pdip.sumo.network import PATH, SIGNAL, Network
from intersection_pdip.sumo.programs import SumoError, add, write

WALKING = 1.3
"""m/s."""
PERSON = 0.3, 0.45
"""A pedestrian's length and width, m."""
CAREFUL, RECKLESS, COMMANDED = 0b0011111, 0b0100111, 0b1100000
"""SUMO's speed modes: its default; blind to the signal and to crossing traffic; with no check."""
_OPTIONS = {
    "step-method.ballistic": "true",
    "collision.check-junctions": "true",
    "collision.mingap-factor": 0,
    "collision.action": "warn",
    "intermodal-collision.action": "warn",
    "time-to-teleport": -1,
    "pedestrian.striping.dawdling": 0,
    "xml-validation": "never",
    "xml-validation.net": "never",
    "no-step-log": "true",
    "no-warnings": "true",
}


def libsumo() -> Any:
    """Return the module, or say how to install it."""
    return require("libsumo", "SUMO as the plant", "libsumo")


class Session:
    """SUMO gets numbers for ids, since it refuses many of ours. A process can hold only one."""

    _open: "weakref.ref[Session] | None" = None

    def __init__(self, scenario: Scenario, step: float) -> None:
        if abs(1e3 * step - round(1e3 * step)) > 1e-6:
            raise SumoError(
                f"SUMO steps in whole milliseconds, not {1e3 * step:g}; "
                "choose horizon.dt and onboard.rate to suit"
            )
        self.network, self.api, self._numbers = Network(scenario), libsumo(), count()
        self.names: dict[str, str] = {}
        """Our id for each of SUMO's."""
        self.types: dict[tuple[str, float], dict[str, float]] = {}
        for vehicle in scenario.traffic:
            if _key(vehicle) not in self.types:
                self.types[_key(vehicle)] = driver_type(scenario, vehicle)
        self._type_ids = {key: f"type{index}" for index, key in enumerate(self.types)}
        self._shown = ""
        if earlier := Session._open and Session._open():
            earlier.close()
        with tempfile.TemporaryDirectory() as name:
            self._start(scenario, step, Path(name))
        Session._open = weakref.ref(self)

    def _start(self, scenario: Scenario, step: float, folder: Path) -> None:
        root, hardest = (
            Element("additional"),
            min(9.0, getattr(scenario.signal, "hardest_braking", 9)),
        )
        for key, kind in self.types.items():
            add(root, "vType", {"id": self._type_ids[key], "emergencyDecel": hardest} | kind)
        person = {"vClass": "pedestrian", "length": PERSON[0], "width": PERSON[1], "speedDev": 0}
        person |= {"desiredMaxSpeed": WALKING}
        add(root, "vType", {"id": "walker"} | person)
        add(root, "vType", {"id": "jaywalker", "jmDriveAfterRedTime": 1e7} | person)
        write(root, folder / "types.xml")
        self.network.write(folder / "net.xml")
        options = _OPTIONS | {
            "net-file": folder / "net.xml",
            "additional-files": folder / "types.xml",
        }
        options |= {"step-length": round(step, 3), "seed": scenario.disturbance.seed % 2**31}
        try:
            self.api.start(["sumo", *(f"--{key}={value}" for key, value in options.items())])
        except (self.api.TraCIException, self.api.FatalTraCIError) as error:
            raise SumoError(f"SUMO does not start ({error})") from None

    def close(self) -> None:
        """End the simulation."""
        if Session._open and Session._open() is self:
            Session._open = None
            self.api.close()

    def kind_of(self, vehicle: Vehicle) -> dict[str, float]:
        """Return the attributes of a vehicle's vType."""
        return self.types[_key(vehicle)]

    def _name(self, ours: str) -> str:
        name = str(next(self._numbers))
        self.names[name] = ours
        return name

    def add_vehicle(self, vehicle: Vehicle, speed: float, mode: int) -> str:
        """Put a vehicle on the road at once; return SUMO's id for it."""
        name, api = self._name(vehicle.id), self.api.vehicle
        front = vehicle.position + 0.5 * vehicle.type.length
        self.api.route.add(name, self.network.edges(vehicle.route, front))
        api.add(name, name, self._type_ids[_key(vehicle)])
        api.setSpeedMode(name, mode)
        api.moveTo(name, *self.network.place(vehicle.route, front))
        api.setPreviousSpeed(name, speed, 0.0)
        return name

    def add_pedestrian(self, pedestrian: Pedestrian) -> str:
        """Put a pedestrian at the far end of the path to a crosswalk; return SUMO's id."""
        name, edges = self._name(pedestrian.id), self.network.paths[pedestrian.crosswalk]
        way = -1 if pedestrian.backwards else 1
        start, end = (0.0, PATH)[::way]
        self.api.person.add(name, edges[::way][0], start, typeID="walker")
        self.api.person.appendWalkingStage(name, edges[::way], end)
        return name

    def show(self, states: Iterable[str]) -> None:
        """Set the signal, with a state for each of the network's groups."""
        letters = (
            "G" if state == GREEN else "ry"[state == AMBER and not group.startswith(CROSSWALK)]
            for group, state in zip(self.network.groups, states, strict=True)
        )
        if (shown := "".join(letters)) != self._shown:
            self._shown = shown
            self.api.trafficlight.setRedYellowGreenState(SIGNAL, shown)

    def step(self) -> list[tuple[str, str]]:
        """Move everyone; return the pairs that SUMO finds to collide."""
        if not (Session._open and Session._open() is self):
            raise SumoError("another run has taken this process's SUMO; run one at a time")
        self.api.simulationStep()
        hits = self.api.simulation.getCollisions()
        return [(self.names[hit.collider], self.names[hit.victim]) for hit in hits]


def _key(vehicle: Vehicle) -> tuple[str, float]:
    return vehicle.type.name, vehicle.reference_speed
