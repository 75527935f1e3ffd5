"""The `vehicle_agent` node."""

from dataclasses import replace

from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.agents.warm_up import warm_conflicts, warm_vehicles
from intersection_pdip.nodes.common.agent_host import AgentHost, Seat
from intersection_pdip.nodes.common.errors import SetupError
from intersection_pdip.nodes.common.lifetime import Stop
from intersection_pdip.nodes.common.run_names import vehicle_node, worker_node
from intersection_pdip.nodes.common.settings import VehicleSettings
from intersection_pdip.nodes.common.topics import SENDS, addresses
from intersection_pdip.protocol.messages import Message, Round, Start
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.run_messages import Presence, Tick
from intersection_pdip.safety.standby import standby_command
from intersection_pdip.scenario.types import Vehicle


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

    def __init__(self, executable: str, stop: Stop) -> None:
        super().__init__(executable, VehicleSettings, stop)
        settings, scenario = self.settings, self.scenario
        self._finished: set[str] = set()
        self._backlogs: dict[str, _Backlog] = {}
        self._vehicles = {v.id: v for v in (*scenario.vehicles, *scenario.arrivals)}
        if settings.worker and not settings.vehicle and not settings.standalone:
            self.name = worker_node(settings.worker)
            warm_vehicles(scenario, self._vehicles.values())
            warm_conflicts(scenario)
            for address in addresses(SENDS["vehicle"], scenario.junction.lanes, ()):
                self.endpoints.advertise(address)
        elif settings.vehicle in self._vehicles and not settings.worker:
            self.name = vehicle_node(settings.vehicle)
            own = self._vehicles[settings.vehicle]
            warm_vehicles(scenario, [own])
            standby_command(scenario, own, 0.0, self.realtime)  # derives its lane's conflicts
            self._take(own, arriving=False)
        else:
            some = ", ".join(list(self._vehicles)[:12])
            raise SetupError(
                f"give either vehicle:=ID ({some}) or, with vehicle_dynamics, worker:=NUMBER"
            )

    def follow(self, tick: Tick) -> None:
        super().follow(tick)
        self._finished.intersection_update(tick.vehicles)
        entries = tick.entries.reshape(-1, 2).tolist()
        for name, host, (position, speed) in zip(tick.vehicles, tick.hosts, entries, strict=True):
            if host == self.name and name not in self.seats and name not in self._finished:
                vehicle = replace(self._vehicles[name], position=position, speed=speed)
                self._take(vehicle, arriving=True)
                if not self.realtime:
                    self._backlogs[name] = _Backlog(tick.step)
        for seat in [seat for seat in self.seats.values() if seat.name not in tick.vehicles]:
            self.unseat(seat)

    def deliver(self, seat: Seat, message: Message, now: float) -> None:
        backlog = self._backlogs.get(seat.name)
        if backlog is None or not isinstance(message, Round):
            super().deliver(seat, message, now)
            return
        for current in backlog.sift(message):
            super().deliver(seat, current, now)

    def unseat(self, seat: Seat) -> None:
        super().unseat(seat)
        self._backlogs.pop(seat.name, None)

    def ready_for(self, tick: Tick) -> bool:
        start = tick.step * self.scenario.horizon.dt - INSTANT
        return all(seat.measured >= start for seat in self.seats.values())

    def act(self) -> None:
        for seat in [seat for seat in self.seats.values() if seat.agent and seat.agent.finished]:
            self.unseat(seat)
            self._finished.add(seat.name)
            self.chores()
        super().act()

    def ended(self) -> bool:
        return super().ended() or (self.settings.standalone and not self.seats)

    def presence(self) -> Presence:
        presence = super().presence()
        presence.finished = list(self._finished)
        return presence

    def _take(self, vehicle: Vehicle, arriving: bool) -> None:
        self.seat(
            lambda _: VehicleAgent(self.scenario, vehicle, self.realtime),
            addresses(SENDS["vehicle"], (vehicle.route.lane,), (vehicle.id,)),
            arriving,
        )
