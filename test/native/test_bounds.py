"""Whole solves with every index checked: the kernels run as the Python they are written in."""

from functools import partial

import numpy as np
import pytest
from solver_cases import junction

from intersection_pdip.api import solve
from intersection_pdip.native.binding import address_table
from intersection_pdip.native.library import Kernels

FORMS = ["factored", "dense", "primal", "dual"]


def scenario_for(form, stops=False):
    """Two sizes of model in a lane, with a headway; one vehicle crosses beyond the horizon."""
    vehicles = ("w1", "shuttle", -12, 9, 9), ("s1", "car", -19, 9, 10), ("w2", "car", -27, 10, 14)
    if stops:
        vehicles = ("w1", "car", -12, 9, 9), ("s1", "car", -24, 9, 10), ("w2", "car", -33, 10, 14)
    return junction(*vehicles, steps=12, headway=0.5, stops=stops, rear_end=form)


def interpret(monkeypatch, change=lambda work: work):
    """Have kernels interpreted from now on; return the set in which their names are noted."""
    called = set()

    def run(entry, work, *arguments):
        called.add(entry.__module__.rpartition(".")[2])
        with np.errstate(all="ignore"):
            return entry(work, *map(np.float64, arguments))

    def bind(self, module, work):
        address_table(module, work)
        work = type(work)(*(a.view((np.record, a.dtype)) if a.dtype.names else a for a in work))
        for entry in module.EXPORTS:
            setattr(self, entry.__name__, partial(run, entry, change(work)))

    monkeypatch.setattr(Kernels, "__init__", bind)
    return called


@pytest.mark.parametrize(
    ("form", "stops"), [*((form, False) for form in FORMS), ("factored", True), ("primal", True)]
)
def test_a_solve_keeps_within_its_arrays_and_ends_where_the_compiled_one_does(
    form, stops, monkeypatch
):
    compiled = solve(scenario_for(form, stops))
    called = interpret(monkeypatch)
    checked = solve(scenario_for(form, stops))
    assert (checked.status, checked.rear_end) == ("solved", form)
    assert checked.objective == pytest.approx(compiled.objective, rel=1e-6)
    assert called >= {"vehicle_kernels", "center_kernels"}
    curves = form in ("primal", "dual")
    assert called >= ({"curve_kernels", "lane_curve_kernels"} if curves else {"lane_kernels"})


@pytest.mark.parametrize("name", ["covariance", "weights", "response"])
def test_an_array_that_is_one_short_is_noticed(name, monkeypatch):
    def shorten(work):
        return work._replace(**{name: getattr(work, name)[:-1]}) if name in work._fields else work

    interpret(monkeypatch, shorten)
    with pytest.raises(IndexError):
        solve(scenario_for("factored"))
