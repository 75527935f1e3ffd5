"""The kernels of the primal and dual forms, where whole solves do not reach them."""

import numpy as np
import pytest
from solver_cases import crowd, junction

from intersection_pdip.api import ColdSolve, prepare
from intersection_pdip.native import library
from intersection_pdip.solver import measures, tridiagonal
from intersection_pdip.solver.curve_work import CONSENSUS
from intersection_pdip.solver.vehicle_work import TERM_SLOPES, TERM_WEIGHT


def banded(matrix, q):
    rows = np.zeros((len(matrix), 2 * q))
    for i in range(len(matrix)):
        first = tridiagonal.first_column(i // q, q)
        rows[i, : i + 1 - first] = matrix[i, first : i + 1]
    return rows


@pytest.mark.parametrize(("blocks", "q"), [(1, 3), (2, 4), (5, 1), (5, 3)])
def test_a_block_tridiagonal_system_is_solved_and_an_indefinite_one_is_told(blocks, q):
    random, block = np.random.default_rng(1), np.arange(blocks * q) // q
    root = random.normal(size=(blocks * q,) * 2) * np.isin(block[:, None] - block, (0, 1))
    matrix, right = root @ root.T + np.eye(len(root)), random.normal(size=(len(root), 16))
    factor, solution = banded(matrix, q), right.copy()
    assert tridiagonal.factorize(factor, factor, q, 0.0)
    tridiagonal.solve(factor, solution, q)
    assert matrix @ solution == pytest.approx(right)
    matrix -= 1.01 * np.linalg.eigvalsh(matrix)[0] * np.eye(len(root))
    assert not tridiagonal.factorize(banded(matrix, q), factor, q, 0.0)


def follower(rear_end):
    """Return the block of a vehicle that has finished a solve behind another."""
    cold = ColdSolve(
        junction(("w1", "car", -30, 9, 9), ("w2", "car", -50, 9, 9), rear_end=rear_end)
    )
    cold.vehicles["w2"].terms = True
    assert cold.run().rear_end == rear_end
    return cold.vehicles["w2"].block


def test_a_point_whose_elimination_is_not_finite_is_marked_as_unusable():
    block = follower("dual")
    block.curves.knots[CONSENSUS, 1] = np.nan  # only the elimination reads it
    block.advance(1e-3, 0.0, 0.0)
    assert block.failed
    merit, *others = block.for_center()
    assert merit[measures.COST] == measures.UNUSABLE
    assert np.isfinite(np.concatenate(others)).all()


def test_a_vehicle_that_only_its_curve_keeps_convex_is_regularised():
    block = follower("primal")
    w, (slacks, multipliers) = block.work, block.work.pairs[:2]
    w.terms[-1, [TERM_WEIGHT, TERM_SLOPES]] = -50.0, 1.0  # concave in the last position
    slacks[-1], multipliers[-1] = 1e-3, 10.0
    assert not block.kernels.reduce(0.0)
    assert w.setup["damping"] == 0.0
    block.advance(1e-3, 0.0, 0.0)
    assert not block.failed
    assert w.setup["damping"] > 0.0
    hessian = np.zeros((len(block.knots),) * 2)
    hessian[np.tril_indices(len(hessian))] = block.for_lane()[:10]
    assert np.linalg.eigvalsh(hessian).min() > 0.0


@pytest.mark.parametrize("rear_end", ["factored", "primal", "dual"])
def test_the_curves_kernels_are_loaded_before_a_solve_and_only_for_their_forms(
    rear_end, monkeypatch
):
    loaded, load = set(), library._entry_points

    def note(module, layout):
        if "curve" in module.__name__:
            loaded.add((module, layout))
        return load(module, layout)

    monkeypatch.setattr(library, "_entry_points", note)
    scenario = crowd(second="shuttle", rear_end=rear_end, knots=5)
    prepare(scenario)
    prepared = set(loaded)
    assert ColdSolve(scenario).run().rear_end == rear_end
    assert loaded == prepared
    assert bool(loaded) == (rear_end != "factored")
