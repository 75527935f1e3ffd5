from dataclasses import replace

import numpy as np
import pytest
from scripted import DT, car, command_for, drive, scenario_of

from intersection_pdip.api import solve
from intersection_pdip.model.compiled import load_model
from intersection_pdip.scenario.types import Disturbance
from intersection_pdip.sim.body import Body
from intersection_pdip.sim.cost import least_stage_cost
from intersection_pdip.sim.folder import TABLES, read_table
from intersection_pdip.sim.world import PATIENCE, World


def trips(folder):
    rows = read_table(folder, "vehicles")
    return {row[0]: dict(zip(TABLES["vehicles"], row, strict=True)) for row in rows}


@pytest.mark.parametrize(("dt", "substeps"), [(0.2, 4), (0.15, 3), (0.12, 3), (0.05, 1)])
def test_plant_steps_divide_the_period_and_are_at_most_50_ms(dt, substeps):
    world = World(scenario_of(car("a", "west", -80), horizon={"steps": 100, "dt": dt}), False)
    for _ in range(7 * substeps):
        world.advance()
    assert (world.substeps, world.period, world.time) == (substeps, 7, 7 * dt)


def test_frames_hold_each_routes_own_pose():
    scenario = scenario_of(car("a", "west", -60), car("b", "north", -400), car("c", "east", -30))
    frame = World(scenario, False).frame()
    for vehicle in scenario.vehicles:
        index = frame.ids.index(vehicle.id)
        pose = (frame.x[index], frame.y[index], frame.heading[index])
        assert pose == pytest.approx(vehicle.route.pose(vehicle.position), abs=1e-8)


def test_a_vehicle_that_cruises_loses_nothing_and_spends_its_resistance():
    scenario = scenario_of(car("a", "west", -61))
    summary = drive(scenario).summary
    distance = scenario.vehicles[0].route.end + 61
    assert summary["ending"] == "through"
    assert summary["mean_delay"] == pytest.approx(0.0, abs=1e-3)
    assert summary["cost"] == pytest.approx(0.0, abs=1e-9)
    resistance = 0.5 * 1.2 * 0.736 * 10**2 + 0.015 * 1700 * 9.81
    assert summary["energy"] == pytest.approx(resistance * distance, rel=0.01)


def test_a_stop_is_counted_and_its_time_is_the_delay(tmp_path):
    # Braking and speeding up at 2 m/s^2 lose 2.5 s each, and it stands for 3 s.
    wishes = {"a": [-2.0] * 25 + [0.0] * 15 + [2.0] * 25 + [0.0] * 60}
    drive(scenario_of(car("a", "west", -80), car("b", "east", -80)), tmp_path, wishes)
    a, b = (trips(tmp_path)[name] for name in "ab")
    assert (a["stops"], b["stops"]) == ("1", "0")
    assert float(a["delay"]) == pytest.approx(8.0, abs=0.05)


def test_the_cost_is_that_of_the_stages_driven_and_the_cost_to_go():
    scenario = scenario_of(car("a", "west", -40))
    (vehicle,), wishes = scenario.vehicles, [-1.0] * 10 + [0.0] * 60
    model, command = load_model(vehicle.type), command_for(vehicle, wishes)
    last = int(np.argmax(command.position >= vehicle.route.end))
    stages = zip(command.speed[:last], command.inputs.reshape(-1, 2), strict=False)
    driven = sum(least_stage_cost(model, np.array([0.0, v]), u, 10.0) for v, u in stages)
    # Its last period counts up to the first plant step beyond the end.
    speed, short = command.speed[last], vehicle.route.end - command.position[last - 1]
    unused = 1.0 - np.ceil(short / (speed * 0.05)) / 4
    driven -= unused * model.stage_cost(np.array([0.0, speed]), command.inputs[-2:], 10.0)
    # The way back, as the solver would drive it alone.
    back = replace(vehicle, position=-900.0, speed=command.speed[last])
    to_go = solve(replace(scenario, vehicles=(back,))).objective
    assert to_go > 0.05 * driven
    cost = drive(scenario, wishes={"a": wishes}).summary["cost"]
    assert cost - driven == pytest.approx(to_go, rel=0.02)


@pytest.mark.parametrize("acceleration", [-9.0, -4.0, -0.5, 1.0])
def test_the_work_is_shared_between_motor_and_brake_at_least_cost(acceleration):
    model, state = (
        load_model(scenario_of(car("a", "west", -40)).vehicles[0].type),
        np.array([0, 9.0]),
    )
    given, gearing = model.inputs_for(state, acceleration), 7.9 / 0.32
    force = gearing * given[0] - given[1]
    alike = [np.array([(force + brake) / gearing, brake]) for brake in np.arange(0.0, 1e4 + 1, 2.0)]
    least = min(model.stage_cost(state, u, 10.0) for u in alike if abs(u[0]) <= 250.0)
    assert least_stage_cost(model, state, given, 10.0) == pytest.approx(least, rel=1e-3)


def test_states_name_the_leader_and_go_on_after_leaving_until_released():
    seen = []

    def note(world, states):
        seen.append({state.channel: state for state in states})
        if "a" in seen[-1] and seen[-1]["a"].position > 60:
            world.release("a")

    drive(scenario_of(car("b", "west", -90), car("a", "west", -20)), each_period=note)
    assert (seen[0]["a"].leader, seen[0]["b"].leader, seen[-1]["b"].leader) == ("", "a", "")
    assert seen[1]["a"].moving_until == pytest.approx(150 * DT)
    positions = [states["a"].position for states in seen if "a" in states]
    assert np.diff(positions) == pytest.approx(10 * DT)
    assert 60 < positions[-1] <= 62.1


def test_without_a_command_a_vehicle_stops_short_and_the_run_is_stuck():
    world = World(scenario_of(car("a", "west", -60), car("b", "south", -60)), False)
    while world.ending is None:
        world.sense()
        frame = world.advance()
    assert (world.ending, world.in_scene) == ("stuck", ["a", "b"])
    assert frame.speed.tolist() == [0.0, 0.0]
    assert frame.position.max() < -5.0
    assert PATIENCE < world.time < PATIENCE + 20


def test_a_fault_that_will_end_keeps_a_run_waiting():
    fault = {"time": 0.0, "crash": "intersection_center", "duration": 100.0}
    world = World(scenario_of(car("a", "west", -60), faults=[fault]), False)
    while world.ending is None:
        world.sense()
        world.advance()
    assert world.time == pytest.approx(100.0 + PATIENCE, abs=0.5)


def test_arrivals_enter_in_turn_and_their_wait_is_delay(tmp_path):
    scenario = scenario_of(
        demand={
            "rate": 3000,
            "duration": 5,
            "seed": 2,
            "reference_speed": 10,
            "turns": {"straight": 1},
        }
    )
    summary = drive(scenario, tmp_path).summary
    assert summary["cleared"] == summary["vehicles"] == len(scenario.arrivals) > 8
    rows = trips(tmp_path)
    waits = [float(row["entered"]) - float(row["arrival"]) for row in rows.values()]
    assert min(waits) >= 0.0
    assert max(waits) > DT
    for row, wait in zip(rows.values(), waits, strict=True):
        assert float(row["delay"]) >= wait - 1e-3
    for lane in scenario.junction.lanes:
        entered = [float(rows[v.id]["entered"]) for v in scenario.arrivals if v.route.lane == lane]
        assert entered == sorted(entered)


def test_disturbances_depend_only_on_the_seed_and_the_vehicle():
    def positions(seed, *others):
        disturbance = {"position_noise": 0.1, "mass_error": 0.1, "seed": seed}
        seen = []
        scenario = scenario_of(*others, car("a", "west", -30), disturbance=disturbance)
        drive(scenario, each_period=lambda _, s: seen.extend(x for x in s if x.channel == "a"))
        return [state.position for state in seen[:20]]

    assert positions(1) == positions(1, car("b", "east", -25)) != positions(2)


def test_the_mass_error_fills_its_range():
    (vehicle,) = scenario_of(car("a", "west", -30)).vehicles
    scenario = scenario_of(car("a", "west", -30))
    ratios = [
        Body(replace(scenario, disturbance=Disturbance(0, 0, 0.1, 0, s)), vehicle).mass_ratio
        for s in range(100)
    ]
    assert 0.9 <= min(ratios) < 0.91 < 1.09 < max(ratios) <= 1.1
