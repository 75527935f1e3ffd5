"""With sudden stops: the optimum against IPOPT's, and the plans against the stated inequalities."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from solver_cases import TYPES, junction, spread

from benchmarks import ipopt
from intersection_pdip.api import ColdSolve, solve
from intersection_pdip.scenario import parse_scenario

FINE = 20
"""Samples in each period of a replay."""
ROUNDING = 0.02
"""s that marks may be off, because they see a rounded speed."""


def queues(**options):
    return junction(
        ("w1", "car", -6.9, 0, 13),
        ("s1", "truck", -12.75, 0, 12),
        ("e1", "car", -6.9, 0, 14),
        ("w2", "car", -13.8, 0, 14),
        ("n1", "car", -6.9, 0, 13),
        ("s2", "car", -25.5, 0, 14),
        ("w3", "car", -60, 12, 14),
        stops=True,
        **options,
    )


def turns():
    """West straight, south right and north left all merge into the eastern exit."""
    rows = (
        ("w1", "west", "east", "car", -45),
        ("s1", "south", "east", "truck", -62),
        ("n1", "north", "east", "shuttle", -60),
        ("w2", "west", "north", "car", -70),
        ("e1", "east", "west", "car", -80),
    )
    keys = ("id", "from", "to", "type", "position")
    return parse_scenario({
        "intersection": {"layout": "four_way"},
        "horizon": {"steps": 100, "dt": 0.2},
        "safety": {"sudden_stops": True},
        "vehicle_types": TYPES,
        "vehicles": [
            dict(zip(keys, row, strict=True)) | {"speed": 10, "reference_speed": 12} for row in rows
        ],
        "order": [row[0] for row in rows],
    })  # fmt: skip


def replayed(driver, plan):
    """Return positions and speeds, `FINE` to a period, from the inputs alone."""
    model, dt, vehicle = driver.model, driver.horizon.dt, driver.vehicle
    states = [model.cruise_state(vehicle.position, vehicle.speed)]
    for inputs in plan.inputs:
        node = states[-1]
        states += [model.step(node, inputs, dt * (i + 1) / FINE) for i in range(FINE)]
    return np.array(states)[:, :2].T


def margins(scenario, solution):
    """Return the least m to spare in a lane, and the least s for stop points and for centres."""
    cold, dt = ColdSolve(scenario), scenario.horizon.dt
    vehicles, coupling = {v.id: v for v in scenario.vehicles}, cold.coupling
    runs = {name: replayed(cold.drivers[name], plan) for name, plan in solution.plans.items()}
    near = {name: cold.stops[name].near(*run) for name, run in runs.items()}
    far = {name: cold.stops[name].far(*run) for name, run in runs.items()}

    def first_at(course, position):
        after = np.argmax(course > position)
        if not after:
            return 0.0 if course[0] > position else np.inf
        return dt / FINE * (after - (course[after] - position) / np.diff(course)[after - 1])

    rear, stops, centres = [np.inf], [np.inf], [np.inf]
    for lane in scenario.junction.lanes:
        for a, b in pairwise(n for n in solution.order if vehicles[n].route.lane == lane):
            needed = far[b] + scenario.safety.time_headway * runs[b][1]
            needed += coupling.spacing(vehicles[a].movement, vehicles[b].movement)
            rear.append((near[a] - needed)[FINE::FINE].min())
    for a, b in combinations(solution.order, 2):
        if vehicles[a].route.lane != vehicles[b].route.lane:
            passes = coupling.passes(vehicles[a].movement, vehicles[b].movement)
            for index, (leave, enter, _) in enumerate(passes):
                if (entered := first_at(far[b], enter)) < np.inf:
                    stops.append(entered - first_at(near[a], leave))
                if index == 0 and (entered := first_at(runs[b][0], enter)) < np.inf:
                    centres.append(entered - first_at(runs[a][0], leave) - dt)
    return min(rear), min(stops), min(centres)


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: spread(second="truck", headway=0.2),
        lambda: spread(first="shuttle", rear_end="dense"),
        lambda: queues(steps=100),
        lambda: queues(steps=45),
        turns,
    ],
    ids=["truck", "lagged", "from_rest", "waiting_beyond_the_horizon", "turns_and_a_merge"],
)
def test_a_replay_keeps_the_inequalities_and_leaves_no_room_unused(scenario):
    solution = solve(scenario := scenario())
    assert solution.status == "solved", solution.detail
    rear, stops, centres = margins(scenario, solution)
    assert rear > -1e-4
    assert centres > -1e-3
    assert stops > -ROUNDING
    assert min(stops, centres) < 2 * ROUNDING


@pytest.mark.parametrize("rear_end", ["factored", "primal", "dual"])
def test_a_follower_that_presses_on_gets_as_close_as_the_stop_points_allow(rear_end):
    scenario = junction(
        ("w1", "car", -60, 8, 8), ("w2", "car", -85, 12, 20), stops=True, rear_end=rear_end
    )
    solution = solve(scenario)
    assert solution.rear_end == rear_end
    assert margins(scenario, solution)[0] == pytest.approx(0.0, abs=1e-3)


def test_the_row_on_the_centres_binds_for_a_slow_second():
    scenario = junction(("w1", "car", -40, 14, 14), ("s1", "car", -18, 4, 4), stops=True)
    _, stops, centres = margins(scenario, solve(scenario))
    assert centres == pytest.approx(0.0, abs=1e-3)
    assert stops > ROUNDING


@pytest.mark.parametrize(
    "scenario",
    [
        lambda: spread(second="truck", headway=0.2),
        lambda: spread(first="shuttle"),
        lambda: spread(steps=22),
        lambda: junction(
            ("w1", "car", -8, 0, 13),
            ("w2", "car", -15, 0, 14),
            ("s1", "car", -8, 0, 13),
            steps=45,
            stops=True,
        ),
    ],
    ids=["truck", "lagged", "beyond_the_horizon", "from_rest"],
)
def test_the_optimum_equals_ipopts(scenario):
    ours = solve(scenario := scenario())
    # IPOPT starts cold, and learns only in which intervals to look for the marks.
    positions = {name: plan.states[:, 0] for name, plan in ours.plans.items()}
    theirs = ipopt.solve(scenario, positions=positions)
    assert theirs.solved, theirs.status
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-4)
