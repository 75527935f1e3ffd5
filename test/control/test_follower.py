from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scripted import DT, car, command_for, scenario_of

from intersection_pdip.control.controller import Controller
from intersection_pdip.control.follower import Follower, Tuning, lagged
from intersection_pdip.model.by_wire import by_wire
from intersection_pdip.model.compiled import load_model
from intersection_pdip.safety.held import HeldCommand
from intersection_pdip.scenario.types import Disturbance
from intersection_pdip.sim.network import Faults
from intersection_pdip.sim.vehicle import SimulatedVehicle

STEP = 0.05
HARSH = Disturbance(position_noise=0.1, speed_noise=0.05, mass_error=0.1, actuator_lag=0.1)
STOP_AND_GO = [9.0] * 15 + [-5.0] * 6 + [9.0] * 10 + [-5.0] * 30 + [9.0] * 15 + [-5.0] * 20


def vehicle_of(kind="car", speed=10.0):
    types = {"wired": {"model": "lagged_acceleration"}}
    entry = car("a", "west", -900.0, speed, type=kind)
    return scenario_of(entry, vehicle_types=types).vehicles[0]


def holding(command):
    held = HeldCommand(2, Counter())
    held.stage(command)
    return held


class Driven:
    """A body that the controller drives along one command."""

    def __init__(self, vehicle, command, disturbance):
        scenario = replace(
            scenario_of(car("a", "west", -50)),
            disturbance=disturbance,
            vehicle_types={"x": vehicle.type},
            movements=(vehicle.movement,),
        )
        controller = Controller(scenario, vehicle, STEP)
        controller.stage(command)
        self.simulated = SimulatedVehicle(scenario, vehicle, controller, Faults(scenario))
        self.simulated.enter(vehicle, vehicle.speed, 0.0)
        self.body, self.applied = self.simulated.body, []

    @property
    def tracking_error(self):
        return self.simulated.meter.tracking_error


def follow(driven, seconds):
    rows = []
    for index in range(round(seconds / STEP)):
        driven.simulated.sense(index * STEP, "")
        driven.simulated.advance(index * STEP, STEP, None)
        rows.append((driven.body.position, driven.body.speed))
        driven.applied.append(driven.body.applied)
    return np.array(rows).T


def test_an_undisturbed_vehicle_drives_its_plan():
    vehicle = vehicle_of()
    driven = Driven(vehicle, command_for(vehicle, [2.0] * 10 + [-4.0] * 10), Disturbance())
    follow(driven, 4.0)
    assert driven.tracking_error < 1e-3


@pytest.mark.parametrize("kind", ["car", "truck"])
def test_tracking_is_tight_under_noise_mass_error_and_lag(kind):
    vehicle = vehicle_of(kind)
    command = command_for(vehicle, STOP_AND_GO)
    errors = []
    for seed in range(12):
        body = Driven(vehicle, command, replace(HARSH, seed=seed))
        follow(body, 22.0)
        errors.append(body.tracking_error)
    assert 0.01 < max(errors) < 0.2


def test_a_model_with_further_states_is_tracked_too():
    vehicle = vehicle_of("wired")
    command = command_for(vehicle, [1.5] * 15 + [-3.0] * 15 + [1.0] * 15)
    for disturbance, bound in ((Disturbance(), 0.015), (HARSH, 0.2)):
        body = Driven(vehicle, command, disturbance)
        follow(body, 9.0)
        assert body.tracking_error < bound


def test_a_command_is_followed_to_its_end_and_the_vehicle_then_stands():
    vehicle = vehicle_of()
    command = command_for(vehicle, [0.0] * 5 + [-5.0] * 12)
    body = Driven(vehicle, command, HARSH)
    position, speed = follow(body, 60.0)
    assert np.all(np.diff(position) >= 0.0)
    assert np.all(speed[90:] == 0.0)
    assert position[-1] == pytest.approx(command.position[-1], abs=0.15)
    assert body.applied[-1][1] > 0.0


@pytest.mark.parametrize("asked", [-1e3, 1e3])
@pytest.mark.parametrize("kind", ["car", "truck", "wired"])
def test_inputs_beyond_the_limits_are_never_applied(kind, asked):
    model = load_model(vehicle_of(kind).type)
    wire = by_wire(model, DT)
    for speed in (0.5, 10.0, 20.0):
        period_start = speed - DT * max(wire.deliverable(speed, asked), 0.0)
        assert model.within_limits(model.cruise_state(0.0, period_start), wire.inputs(speed, asked))


def test_the_lag_of_a_model_is_found_from_its_answer():
    assert by_wire(load_model(vehicle_of("wired").type), DT).lag == pytest.approx(0.3, abs=0.005)
    assert by_wire(load_model(vehicle_of().type), DT).lag == 0.0


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, "repeated"),
        ({"sequence": 4}, "stale"),
        ({"stamp": 0.8, "sequence": 9}, "stale"),
        ({"protocol": 0, "sequence": 9}, "protocol"),
        ({"speed": np.zeros(3), "sequence": 9}, "size"),
        ({"inputs": np.zeros(5), "sequence": 9}, "size"),
        ({"position": np.zeros(0), "speed": np.zeros(0), "sequence": 9}, "size"),
        ({"position": np.full(6, np.nan), "sequence": 9}, "non_finite"),
        ({"start_time": np.inf, "sequence": 9}, "non_finite"),
        ({"dt": 0.0, "sequence": 9}, "time"),
        ({"stamp": 1e9, "sequence": 9}, "time"),
    ],
)
def test_a_bad_command_is_dropped_and_counted(change, reason):
    vehicle = vehicle_of()
    course = holding(command_for(vehicle, [0.0]))
    good = command_for(vehicle, [1.0] * 5, start=1.0, sequence=5)
    assert course.accept(good, 1.0)
    assert not course.accept(replace(good, **change), 1.0)
    assert course.dropped == {reason: 1}
    assert course.last is good


def test_a_restarted_agent_may_count_from_the_start_again():
    vehicle = vehicle_of()
    course = holding(command_for(vehicle, [0.0]))
    assert course.accept(command_for(vehicle, [0.0], start=1.0, sequence=50), 1.0)
    assert course.accept(command_for(vehicle, [0.0], start=4.0, sequence=1), 4.0)


def test_the_previous_command_holds_until_the_next_starts():
    vehicle = vehicle_of()
    course = holding(command_for(vehicle, [1.0] * 20))
    for sequence, (start, wish) in enumerate([(1.0, -1.0), (3.0, -3.0), (2.0, -2.0)], start=1):
        later = command_for(vehicle, [wish] * 20, start, sequence)
        assert course.accept(replace(later, stamp=0.0), 0.0)
    seen = [course.at(time).acceleration for time in (0.9, 1.0, 1.9, 2.1, 3.1)]
    assert seen == pytest.approx([1.0, -1.0, -1.0, -2.0, -2.0], abs=0.02)
    assert course.ends == pytest.approx(2.0 + 20 * DT)


def test_the_follower_alone_drives_a_plant_that_it_does_not_know():
    vehicle = vehicle_of()
    course = holding(command_for(vehicle, [1.5] * 20 + [-3.0] * 15 + [0.0] * 15))
    tuning = Tuning(0.05, 0.05, lag=0.2, gain_error=0.3, drift=0.2, speed_gain=5.0)
    follower = Follower(course, -900.0, 10.0, tuning)
    position, speed, delivered, worst = -900.0, 10.0, 0.0, 0.0
    for index in range(200):
        # Every fifth measurement is missing.
        follower.measure(position if index % 5 else np.nan, speed)
        asked, _ = follower.acceleration(index * STEP, STEP)
        follower.advance(asked, STEP)
        mean, delivered = lagged(delivered, 0.7 * asked - 0.3, 0.3, STEP)
        position, speed = position + STEP * (speed + mean * STEP / 2), speed + mean * STEP
        worst = max(worst, abs(position - course.at((index + 1) * STEP).position))
    assert worst < 0.3
