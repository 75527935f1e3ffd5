"""`intersection-pdip reproduce`, and the studies behind it."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from central_kkt import Assembly
from scipy import sparse
from solver_cases import junction

from intersection_pdip import api
from intersection_pdip.cli.main import main
from intersection_pdip.cli.reproduce import FIGURES
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.study import comparison, curve_study
from intersection_pdip.study.curve_study import Case
from intersection_pdip.study.draws import draw
from intersection_pdip.study.kkt_pattern import kkt_pattern
from intersection_pdip.study.variants import with_solver

Image = pytest.importorskip("PIL.Image")
pytest.importorskip("matplotlib")


def reproduce(folder, *more):
    return main(["reproduce", "--out", str(folder), *more])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    (folder / "numbers.json").write_text("earlier")
    (folder / "notes.txt").write_text("mine")
    assert reproduce(folder, "--scenarios", "3", "--overwrite", "--quiet") == 0
    return folder


@pytest.fixture(scope="module")
def numbers(folder):
    return json.loads((folder / "numbers.json").read_text(), parse_constant=pytest.fail)


def test_it_draws_every_figure_and_keeps_other_files(folder):
    assert list(FIGURES) == [5, 6, 10, 11, 12, 13]
    for name in FIGURES.values():
        with Image.open(folder / name) as image:
            coloured = np.ptp(np.asarray(image.convert("RGB")), axis=2) > 60
        assert coloured.sum() > 1000, name  # axes and text are grey
    assert (folder / "notes.txt").read_text() == "mine"


def test_the_docs_hold_the_rows_that_it_prints(folder):
    page = (Path(__file__).parents[2] / "docs" / "paper.md").read_text("utf-8")
    rows = (folder / "comparison.md").read_text("utf-8").splitlines()
    assert len(rows) > 20
    for row in filter(None, rows):
        assert f"|{row.split('|')[1]}|" in page


def test_the_paper_s_strategy_starts_and_lowers_the_barrier_as_the_paper_says(numbers):
    example = numbers["example"]
    run = example["strategies"]["paper"]
    iterates = run["iterates"]
    assert (run["status"], len(iterates)) == ("solved", run["iterations"] + 1)
    assert iterates[0]["barrier"] == 1.0
    assert iterates[0]["speed"] == pytest.approx([19.44] * 101)
    for before, after in zip(iterates[1:], iterates[2:], strict=False):
        factor = 0.2 if before["residual"] < before["barrier"] else 1.0
        assert after["barrier"] == pytest.approx(max(factor * before["barrier"], 1e-6))
    ours = example["strategies"]["adaptive"]["iterates"]
    assert iterates[-1]["speed"] == pytest.approx(ours[-1]["speed"], abs=1e-2)


def test_a_barrier_floor_trades_cost_for_iterations(numbers):
    example = numbers["example"]
    for runs in example["floors"].values():
        costs = [run["suboptimality"] for run in runs]
        assert costs == sorted(costs, reverse=True)
        assert runs[0]["iterations"] < runs[-1]["iterations"]
        # What docs/paper.md says: most of the excess is tau / 2 for each brake that rests at 0.
        rough = next(run for run in runs if run["floor"] == 1e-2)
        assert 0.5 < (1200 * 1e-2 / 2) / (rough["objective"] - example["objective"]) < 1.0


def test_the_study_accounts_for_every_scenario(numbers):
    study = numbers["study"]
    assert [case["seed"] for case in study["cases"]] == [0, 1, 2]
    assert study["compared"] + sum({**study["fell_back"], **study["failed"]}.values()) == 3
    assert len(study["median_case"]["speeds"]) == 16
    for case in study["cases"]:
        if case["outcome"] == "compared":
            assert case["suboptimality"] == pytest.approx(case["curve"] / case["exact"] - 1.0)
            # The curve only takes freedom away; the last barrier, up to 1e-6, blurs that.
            assert case["curve"] > case["exact"] - 1e-3


def test_a_curve_that_does_not_fit_is_a_fallback_and_a_failure_is_no_comparison():
    # w2 must speed up to escape w3, and a straight line between it and w1 does not let it.
    squeezed = junction(
        ("w1", "car", -30, 2, 12), ("w2", "car", -36.82, 2, 12), ("w3", "car", -57, 20, 20),
        steps=100,
    )  # fmt: skip
    case = curve_study.compare(squeezed, 0)
    assert (case.outcome, case.suboptimality) == ("fell_back", None)
    assert case.status != "solved" and case.exact > 0.0 and case.room < 1e-3
    case = curve_study.compare(with_solver(squeezed, max_iterations=2), 0)
    assert (case.outcome, case.status, case.exact) == ("failed", "max_iterations", None)


def test_a_curve_costs_nothing_between_cars_that_are_far_apart():
    case = curve_study.compare(
        junction(("w1", "car", -40, 12, 14), ("w2", "car", -90, 12, 14), ("s1", "car", -150, 9, 9)),
        0,
    )
    assert case.outcome == "compared" and case.room == pytest.approx(50.0 - 6.8, abs=0.1)
    assert abs(case.curve - case.exact) < 1e-5 and case.first_input < 1e-3


def test_fallbacks_and_failures_count_against_the_curve(numbers, tmp_path):
    from intersection_pdip.study import figures

    bad = [Case(0, [], "failed", "infeasible"), Case(1, [], "fell_back", "stalled", 1.0, 0.0)]
    good = [
        Case(seed, [], "compared", "solved", 1.0, 2.0, 1.0 + share, share, share)
        for seed, share in ((2, 0.3), (3, 1e-4), (4, 0.02))
    ]
    study = curve_study.summarize(bad + good)
    assert study["median_case"]["seed"] == 4
    assert [group["scenarios"] for group in study["by_room"]] == [1, 3]
    text = comparison.tables(numbers | {"study": study})
    for cell in ("1 of 5 (20%)", "2%; 30%", "1 (1 `stalled`)", "1 (1 `infeasible`)"):
        assert f"| {cell} |" in text
    nothing = curve_study.summarize(bad)
    assert "| 0 of 2 (0%) |" in comparison.tables(numbers | {"study": nothing})
    for figure in (figures.distribution(nothing), figures.median_case(nothing)):
        figures.save(figure, tmp_path / "figure.png")


def test_the_pattern_is_that_of_the_independently_assembled_system():
    scenario = parse_scenario(draw(0, [3, 2, 1, 2], (40.0, 90.0), steps=40))
    api.prepare(scenario)
    cold = api.ColdSolve(with_solver(scenario, max_iterations=4))
    cold.run()
    newton = Assembly(cold, {}).newton
    size, equal, less = (len(x.values) for x in (newton.variables, newton.equal, newton.less))
    a, g = newton.equal.jacobian.matrix(equal, size), newton.less.jacobian.matrix(less, size)
    unit = sparse.identity(less)
    whole = sparse.bmat(
        [[newton.hessian.matrix(size, size), a.T, g.T, None], [a, None, None, None],
         [g, None, None, unit], [None, None, unit, unit]], format="csr",
    )  # fmt: skip
    free = np.setdiff1d(np.arange(whole.shape[0]), newton.given)
    pattern = kkt_pattern(cold)
    assert sum(pattern.vehicles) + sum(pattern.lanes) + pattern.center == len(free)
    # The unknowns stand in another order, so the rows are compared by how many entries they have.
    theirs = (whole[free][:, free] != 0).getnnz(axis=1)
    assert np.bincount(pattern.matrix.getnnz(axis=1)).tolist() == np.bincount(theirs).tolist()


def test_bad_input_is_refused_before_any_work(tmp_path, capsys, monkeypatch):
    def refused(cause, *args):
        assert reproduce(*args) == 2
        assert cause in capsys.readouterr().err

    (tmp_path / "figure5.png").write_text("earlier")
    refused("--overwrite", tmp_path)
    refused("must name a folder", tmp_path / "figure5.png")
    refused("cannot write to", tmp_path / "figure5.png" / "inside")
    refused("at least 1", tmp_path / "new", "--scenarios", "0")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    refused("pip install matplotlib", tmp_path / "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("figure5.png", "earlier")
    ]
