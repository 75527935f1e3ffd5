"""The `vehicle_agent` node."""

from intersection_pdip.agents.warm_up import rehearse, warm_conflicts, warm_vehicles
from intersection_pdip.nodes.common.agent_host import AgentHost, Harness, Seat
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.run_names import vehicle_node, worker_node
from intersection_pdip.nodes.common.settings import VehicleSettings
from intersection_pdip.nodes.common.topics import publications
from intersection_pdip.nodes.deployed.onboard_agent import board
from intersection_pdip.protocol.messages import Message, Round, Start
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import Presence, Tick


class _Backlog:
    """In lockstep an arrival is replayed the solves before its time. This keeps them from it."""

    def __init__(self, entry_step: int) -> None:
        self._entry_step = entry_step
        self._first_solve: int | None = None
        self._held: list[Round] = []

    def sift(self, message: Round) -> list[Round]:
        """Return the messages that the agent should have now."""
        if self._first_solve is not None:
            return [message] if message.solve >= self._first_solve else []
        if not isinstance(message, Start) or message.step < self._entry_step:
            self._held.append(message)
            return []
        self._first_solve, held, self._held = message.solve, self._held, []
        return [message, *(early for early in held if early.solve >= message.solve)]


class VehicleHost(AgentHost[VehicleSettings]):
    """Runs the agent of one vehicle or, as a worker of the pool, of those that it is given."""

    def __init__(self, executable: str, stop: Stop, harness: Harness) -> None:
        super().__init__(executable, VehicleSettings, stop, harness)
        settings, scenario = self.settings, self.scenario
        self._finished: set[str] = set()
        self._backlogs: dict[str, _Backlog] = {}
        self._vehicles = {v.id: v for v in (*scenario.vehicles, *scenario.arrivals)}
        if settings.worker and not settings.vehicle and not settings.standalone:
            self.name = worker_node(settings.worker)
            warm_vehicles(scenario, self._vehicles.values())
            warm_conflicts(scenario)
            for vehicle in {each.type.name: each for each in self._vehicles.values()}.values():
                rehearse(scenario, vehicle)
            for address in publications("vehicle", self.linked, scenario.junction.lanes, ()):
                self.endpoints.advertise(address)
        elif settings.vehicle in self._vehicles and not settings.worker:
            self.name = vehicle_node(settings.vehicle)
            board(self, self._vehicles[settings.vehicle])
        else:
            some = ", ".join(list(self._vehicles)[:12])
            raise SetupError(
                f"give either vehicle:=ID ({some}) or, with vehicle_dynamics, worker:=NUMBER"
            )

    def follow(self, tick: Tick) -> None:
        super().follow(tick)
        for name, host in zip(tick.vehicles, tick.hosts, strict=True):
            if host == self.name and name not in self.seats:
                board(self, self._vehicles[name], arriving=True)
                if not self.realtime:
                    self._backlogs[name] = _Backlog(tick.step)
        for seat in [seat for seat in self.seats.values() if seat.agent.name not in tick.vehicles]:
            self.unseat(seat)

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        backlog = self._backlogs.get(seat.agent.name)
        if backlog is None or not isinstance(message, Round):
            super().deliver(seat, message, now)
            return
        for current in backlog.sift(message):
            super().deliver(seat, current, now)

    def unseat(self, seat: Seat) -> None:
        super().unseat(seat)
        self._backlogs.pop(seat.agent.name, None)

    def ready_for(self, tick: Tick) -> bool:
        start = tick.step * self.scenario.horizon.dt - INSTANT
        due = [seat for name, seat in self.seats.items() if name in tick.reporting]
        return all(seat.measured >= start for seat in due)

    def act(self) -> None:
        finished = {name for name, seat in self.seats.items() if seat.agent.finished}
        if finished != self._finished:
            self._finished = finished
            self.chores()
        super().act()

    def ended(self) -> bool:
        return super().ended() or (self.settings.standalone and bool(self._finished))

    def presence(self) -> Presence:
        presence = super().presence()
        presence.finished = list(self._finished)
        return presence
