"""Optimal coordination of automated vehicles at junctions without signals.

The names exported here are the public API, and need no ROS. Submodules are internal.

    load_scenario, parse_scenario   read a `Scenario` from a file or from a dictionary
    solve                           plan once; gives a `Solution`, with a `Plan` for each vehicle
    simulate                        run the closed loop in one process; gives a `RunResult`
    prepare                         compile ahead of time what a scenario needs
    VehicleModel                    the base class of a vehicle model of your own
    SolveStatus                     how a solve ended
    ScenarioError, ModelError       raised for bad input; both are a `ValueError`

Example:
    import intersection_pdip as pdip

    scenario = pdip.load_scenario("four_cars")
    print(pdip.solve(scenario).order)
    print(pdip.simulate(scenario).text())
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# The generated `msg` package may live in another directory than this source tree.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from intersection_pdip.api import Plan, Solution, prepare, solve
    from intersection_pdip.model.base import VehicleModel
    from intersection_pdip.model.registry import ModelError
    from intersection_pdip.scenario import ScenarioError, load_scenario, parse_scenario
    from intersection_pdip.scenario.types import Scenario
    from intersection_pdip.sim.loop import simulate
    from intersection_pdip.sim.results import RunResult
    from intersection_pdip.solver.status import SolveStatus

__all__ = [
    "ModelError", "Plan", "RunResult", "Scenario", "ScenarioError", "Solution", "SolveStatus",
    "VehicleModel", "load_scenario", "parse_scenario", "prepare", "simulate", "solve",
]  # fmt: skip

_HOMES = {
    "api": ("Plan", "Solution", "prepare", "solve"),
    "model.base": ("VehicleModel",),
    "model.registry": ("ModelError",),
    "scenario": ("ScenarioError", "load_scenario", "parse_scenario"),
    "scenario.types": ("Scenario",),
    "sim.loop": ("simulate",),
    "sim.results": ("RunResult",),
    "solver.status": ("SolveStatus",),
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a node or a message's user loads only what it needs."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    """Let `help()` and completion find the names that are not imported yet."""
    return sorted({*globals(), *__all__})
