"""The closed loop in one process: the plant, the agents and a simulated network between them."""

import gc
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from intersection_pdip.agents.center import CenterAgent
from intersection_pdip.agents.lane import lane_agent
from intersection_pdip.agents.vehicle import VehicleAgent
from intersection_pdip.protocol.agent import Agent, Starter
from intersection_pdip.protocol.messages import Command, Message
from intersection_pdip.protocol.periods import INSTANT
from intersection_pdip.protocol.site_messages import Signals
from intersection_pdip.radio.link import linked
from intersection_pdip.safety.brakes import check_types
from intersection_pdip.safety.memory import Slate
from intersection_pdip.scenario.types import Scenario, Vehicle
from intersection_pdip.scenario.vehicles import is_reserved
from intersection_pdip.sim.exchange import Exchange
from intersection_pdip.sim.results import RunLog, RunResult, Tally, claim_folder
from intersection_pdip.sim.world import World, choose_plant

_SWEEP = 20
"""Vehicles that leave between two collections of their agents."""


def make_world(scenario: Scenario, plant: str | None = None) -> World:
    """Return the plant of a run in one process."""
    if choose_plant(scenario, plant, ("builtin", "sumo")) == "builtin":
        return World(scenario, realtime=False)
    from intersection_pdip.sumo.world import SumoWorld

    return SumoWorld(scenario, realtime=False)


class Simulation:
    """One run, a period at a time."""

    def __init__(
        self,
        scenario: Scenario,
        log: RunLog,
        listener: Callable[[Message], None] | None,
        world: World | None = None,
    ) -> None:
        self.scenario, self.log, self._listener = scenario, log, listener
        self.world = world or make_world(scenario)
        self.exchange = Exchange(scenario, self._sent)
        self._retired = count(1)
        self.add_station(partial(CenterAgent, scenario, False, store=Slate()), 0.0)
        for lane in scenario.junction.lanes:
            self.exchange.add(partial(self._lane_agent, lane), 0.0)

    def add_station(self, start: Starter, now: float) -> None:
        """Add the center or a vehicle: an agent that has a radio."""
        self.exchange.add(linked(self.scenario, False, start), now)

    def _lane_agent(self, lane: str, now: float) -> Agent:
        return lane_agent(self.scenario, lane, False)

    def _vehicle_agent(self, vehicle: Vehicle, now: float) -> Agent:
        return VehicleAgent(self.scenario, vehicle, False)

    def _sent(self, message: Message) -> None:
        self.log.message(message)
        if self._listener:
            self._listener(message)
        if type(message) is Command:
            self.world.command(message)
        elif type(message) is Signals:
            self.world.signals(message)

    def period(self) -> None:
        """Run the next control period in which anything can happen."""
        world, exchange, log = self.world, self.exchange, self.log
        world.skip_empty_time()
        exchange.send(list(world.operate()), world.time)
        self._retire()
        world.admit()
        if not world.period:
            log.frame(world.frame())
        for name, simulated in world.vehicles.items():
            if name not in exchange.agents:
                self.add_station(partial(self._vehicle_agent, simulated.vehicle), world.time)
        log.begin_period()
        exchange.send(list(world.perceive()), world.time)
        for _ in range(world.substeps):
            now = world.time
            exchange.send(list(world.sense()), now)
            exchange.run(now, now + INSTANT)
            log.lights(now, world.lights())
            # The plant steps first, so that no command acts before it was sent.
            log.frame(world.advance())
            exchange.run(now, world.time - INSTANT)
        self._log_air()
        log.period_done(world)

    def _log_air(self) -> None:
        if self.exchange.channel:
            self.log.transmissions(self.exchange.channel.take_transmissions())

    def _retire(self) -> None:
        """Drop the vehicles that have left, once their agents have nothing more to say."""
        agents = self.exchange.agents
        for name in [name for name in agents if not is_reserved(name)]:
            towed = name not in self.world.vehicles
            if towed or (agents[name].finished and self.world.release(name)):
                self.exchange.remove(name)
                # An agent and its handlers form a cycle. The collector counts objects, not the
                # megabyte of arrays behind them, and would leave hundreds lying.
                if next(self._retired) % _SWEEP == 0:
                    gc.collect()

    def finish(self, ending: str | None = None) -> RunResult:
        """Close the run's log."""
        for name in list(self.exchange.agents):
            self.exchange.remove(name)
        self._log_air()
        self.world.close()
        return self.log.finish(self.world, self.exchange.dropped, ending)


def simulate(
    scenario: Scenario,
    out: Path | str | None = None,
    observer: Callable[[Tally], None] | None = None,
    listener: Callable[[Message], None] | None = None,
    plant: str | None = None,
) -> RunResult:
    """Run the closed loop in this process, without ROS, until all are through or all are stuck.

    A scenario always gives the same run, apart from the wall times. A run that is interrupted or
    raises leaves its folder complete up to then.

    Args:
        scenario: From `load_scenario` or `parse_scenario`.
        out: The folder for the results, which `intersection-pdip report` reads. It is made if
            need be, and must not hold an earlier run. With None, nothing is written.
        observer: Called after each control period with the progress: the simulated `time` in s,
            and the counts `vehicles`, `cleared`, `cycles`, `cycles_converged` and `collisions`.
        listener: Called with each message between the agents as it is sent. A message has the
            fields of its file in msg/. Copy an array to keep it.
        plant: What moves the vehicles: `"builtin"` or `"sumo"`. By default it is SUMO if the
            scenario has a signal, as with human drivers or pedestrians. A process can hold only
            one SUMO at a time.

    Returns:
        A `RunResult`. A collision or a jam raises nothing: look at its `problems`.

    Raises:
        ScenarioError: The plant is unknown, is not installed, or cannot run this scenario.
        ModelError: A vehicle's model cannot be used, or cannot be kept safe.
        ValueError: `out` cannot be written or holds an earlier run, or SUMO cannot be started.
        RuntimeError: The code could not be compiled; see `prepare`.

    Example:
        result = simulate(load_scenario("four_cars"))
        print(result.summary["mean_delay"], result.problems)
    """
    check_types(scenario)
    world = make_world(scenario, plant)
    folder = None if out is None else claim_folder(Path(out), overwrite=False)
    run = Simulation(
        scenario, RunLog(scenario, folder, sumo=world.plant == "sumo"), listener, world
    )
    # What is there by now stays, and each sweep would search it in vain.
    sweeps = len(scenario.arrivals) > _SWEEP and not gc.get_freeze_count()
    if sweeps:
        gc.collect()
        gc.freeze()
    try:
        while run.world.ending is None:
            run.period()
            if observer:
                observer(run.log.tally)
    except BaseException as error:
        run.finish("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")
        raise
    finally:
        if sweeps:
            gc.unfreeze()
    return run.finish()
