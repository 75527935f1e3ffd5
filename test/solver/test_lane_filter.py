"""The lane's filter and smoother against dense algebra, on short lanes and on long ones."""

import numpy as np
import pytest

from intersection_pdip.solver import chain
from intersection_pdip.solver.elastic import RIGHT, VARIANCE
from intersection_pdip.solver.intake import NOT_FINITE, WRONG_SIZE
from intersection_pdip.solver.lane_block import FactoredLane, LaneShape
from intersection_pdip.solver.measures import CANDIDATES
from intersection_pdip.solver.vehicle_work import FORCE_FIELDS

STEPS = 12


def random_vehicle(random, n, marks):
    """Return a message, and its two outputs and its times as maps of independent unit noises."""
    links, mark_links = (
        np.zeros(STEPS, chain.link_type(n)),
        np.zeros(marks, chain.mark_link_type(n)),
    )
    links["transition"] = np.eye(n) + 0.2 * random.normal(size=(STEPS, n, n))
    inputs = np.zeros((STEPS + 1, n, STEPS))
    states = np.zeros((STEPS + 1, n, STEPS))
    for k in range(STEPS):
        inputs[k, :, k] = random.normal(size=n)
        links["noise"][k] = (inputs[k] @ inputs[k].T)[np.tril_indices(n)]
        states[k + 1] = links["transition"][k] @ states[k] + inputs[k]
    times = np.zeros((marks, STEPS))
    for time, link in zip(times, mark_links, strict=True):
        link["stage"] = stage = random.integers(STEPS + 1)
        link["read"] = random.normal(size=n)
        own = random.normal() * (np.arange(STEPS) == stage)
        link["kick"], time[:] = inputs[stage] @ own, link["read"] @ states[stage] + own
    slopes = random.uniform(size=(2, STEPS))
    parts = [n], random.normal(size=6 * STEPS), links.view(float), mark_links.view(float)
    outputs = states[1:, 0] + slopes[:, :, None] * states[1:, 1]
    return np.concatenate([*parts, slopes.ravel()]), outputs, times


@pytest.mark.parametrize("sizes", [(2,), (3, 2, 3)])
@pytest.mark.parametrize("vehicles", [2, 3, 4, 5, 8, 9, 16, 27])
def test_a_lane_solves_its_schur_complement(vehicles, sizes):
    random = np.random.default_rng(vehicles)
    states, marks = (sizes * vehicles)[:vehicles], tuple(random.integers(4, size=vehicles).tolist())
    lane = FactoredLane(LaneShape(STEPS, 0.0, marks, states, stops=True))
    for _ in range(2):  # nothing may be left of the first
        drawn = [random_vehicle(random, *each) for each in zip(states, marks, strict=True)]
        assert not any(lane.take(v, message) for v, (message, _, _) in enumerate(drawn))
        lane.start(1.0, 1.0)
        _, matrix, response = lane.for_center()
        right, variances = lane.work.system[RIGHT:].T.copy(), lane.work.system[VARIANCE]
        forces = random.normal(size=(sum(marks), FORCE_FIELDS))
        assert not lane.solve_step(forces.ravel(), np.ones(CANDIDATES))
        steps, _ = lane.step()

    rows, times = np.zeros((vehicles + 1, STEPS, vehicles, STEPS)), []
    for v, (_, outputs, own) in enumerate(drawn):
        rows[v + 1, :, v], rows[v, :, v] = -outputs[0], outputs[1]
        times.append(np.kron(np.eye(vehicles)[v], own))
    rows = rows[1:-1].reshape(-1, vehicles * STEPS)
    system, cross = rows @ rows.T + np.diag(variances), rows @ np.vstack(times).T
    reduction = -cross.T @ np.linalg.solve(system, cross)
    assert matrix == pytest.approx(reduction[np.tril_indices(sum(marks))], abs=1e-9)
    assert response == pytest.approx((-cross.T @ np.linalg.solve(system, right)).ravel(), abs=1e-9)
    expected = np.linalg.solve(system, right - cross @ forces[:, :2])
    steps = steps.reshape(vehicles - 1, -1, STEPS)[:, :2].transpose(0, 2, 1).reshape(-1, 2)
    assert steps == pytest.approx(expected, abs=1e-9)


def spoilt(message, at, value):
    copy = message.copy()
    copy[at] = value
    return copy


@pytest.mark.parametrize(
    ("spoil", "verdict"),
    [
        (lambda message: message[:-1], WRONG_SIZE),
        (lambda message: message[:0], WRONG_SIZE),
        (lambda message: np.append(message, 0.0), WRONG_SIZE),
        (lambda message: spoilt(message, 0, 3.0), WRONG_SIZE),
        (lambda message: spoilt(message, -2 * STEPS - 5, STEPS + 1), WRONG_SIZE),
        (lambda message: spoilt(message, -2 * STEPS - 5, -1.0), WRONG_SIZE),
        (lambda message: spoilt(message, -1, np.nan), NOT_FINITE),
        (lambda message: spoilt(message, 1, 1e200), NOT_FINITE),
    ],
)
def test_a_matrix_that_is_refused_leaves_the_lane_as_it_was(spoil, verdict):
    lane = FactoredLane(LaneShape(STEPS, 0.0, (1, 1), (2, 2), stops=True))
    message, before = random_vehicle(np.random.default_rng(1), 2, 1)[0], [*map(bytes, lane.work)]
    assert lane.take(1, spoil(message)) == verdict
    assert [*map(bytes, lane.work)] == before
    assert lane.take(1, message) == 0.0
    assert [*map(bytes, lane.work)] != before
