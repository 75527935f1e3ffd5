"""IPOPT, FATROP and CasADi's SQP method, at the settings that suit this problem best.

A peer is told in which interval each crossing falls. It may start from constant speed or from our
own first guess. Neither that guess, nor its set-up, nor its function evaluations count.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca

from benchmarks import ipopt
from benchmarks.common import AGREEMENT, excess_cost
from benchmarks.nlp import Nlp
from benchmarks.stages import Guess, cruising, stages_of
from benchmarks.stagewise import stagewise
from intersection_pdip import api
from intersection_pdip.protocol.messages import Message, Progress
from intersection_pdip.scenario.types import Scenario

Options = Mapping[str, Any]

_LEAN = {
    "mu_strategy": "adaptive",
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
    "mumps_pivot_order": 6,  # QAMD
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
    "fast_step_computation": "yes",
    "constr_mult_init_max": 0.0,  # saves the factorisation for the first multipliers
}
_CENTRED = {"bound_push": 0.1, "bound_frac": 0.1, "bound_mult_init_val": 0.1}
_MEHROTRA = _LEAN | _CENTRED | {"mehrotra_algorithm": "yes", "least_square_init_primal": "no"}
_UNGUARDED = {"adaptive_mu_globalization": "never-monotone-mode", "accept_every_trial_step": "yes"}
IPOPT: dict[str, Options] = {
    "probing": _LEAN | {"mu_oracle": "probing"},
    "quality function": _LEAN,
    "quality function, no line search": _LEAN | _CENTRED | _UNGUARDED,
    "Mehrotra": _MEHROTRA,
    "Mehrotra, AMD": _MEHROTRA | {"mumps_pivot_order": 0},
    "Mehrotra, AMF": _MEHROTRA | {"mumps_pivot_order": 2},
    "Mehrotra, small multipliers": _MEHROTRA
    | {"bound_push": 0.01, "bound_frac": 0.01, "bound_mult_init_val": 0.01},
}
_UNREFINED = {"linsol_it_ref": False, "bound_push": 0.1, "bound_frac": 0.1}
FATROP: dict[str, Options] = {
    "barrier from 0.1": _UNREFINED | {"mu_init": 0.1},
    "barrier from 0.01, falling fast": _UNREFINED
    | {"mu_init": 0.01, "mu_linear_decrease_factor": 0.1, "mu_superlinear_decrease_power": 1.8},
}
_UNSCALED = {"preconditioner_iter": 0, "eps_rel": 0.0, "eps_duality_gap_abs": 1e-3}
PIQP: dict[str, Options] = {
    "PIQP": _UNSCALED,
    "PIQP, condensed": _UNSCALED | {"kkt_solver": "sparse_ldlt_cond"},
}
"""For the quadratic programs of the SQP method. The gap is about that of our last barrier."""
_MAX_ITERATIONS = 100
"""For the tuned settings: a run that needs more is not the fastest. SQP gets a tenth."""
_PLUGINS = {"IPOPT": "ipopt", "FATROP": "fatrop", "SQP": "sqpmethod"}


@dataclass(frozen=True)
class Run:
    """One cold solve, in CPU seconds."""

    solved: bool
    objective: float
    iterations: int
    seconds: float
    own_seconds: float
    """Without the evaluations of the problem's functions and derivatives."""

    def reaches(self, objective: float) -> bool:
        """Say whether the run ended at this optimum."""
        return self.solved and abs(excess_cost(objective, self.objective)) <= AGREEMENT


@dataclass(frozen=True)
class Peer:
    """A solver under one setting, set up for one problem and one start."""

    solver: str
    setting: str
    start: str
    function: ca.Function
    arguments: Mapping[str, ca.DM]

    def run(self) -> Run:
        """Solve from the start."""
        began = time.process_time()
        answer = self.function(**self.arguments)
        seconds, stats = time.process_time() - began, self.function.stats()
        own = stats["t_proc_total"] - sum(stats[key] for key in stats if "t_proc_nlp_" in key)
        if clocks := stats.get("fatrop"):
            # Its own clocks take wall time, but count filling its matrices as evaluation too.
            free = sum(clocks[f"eval_{of}_time"] for of in ("obj", "grad", "cv", "jac", "hess"))
            own = min(own, stats["t_proc_total"] * (1.0 - free / clocks["time_total"]))
        return Run(bool(stats["success"]), float(answer["f"]), stats["iter_count"], seconds, own)


def _first_guesses(scenario: Scenario) -> dict[str, Guess]:
    """Return the trajectories from which our solver starts."""
    cold, guesses = api.ColdSolve(scenario), dict[str, Guess]()

    def observe(message: Message) -> None:
        if isinstance(message, Progress) and not guesses:
            for vehicle in scenario.vehicles:
                block = cold.vehicles[vehicle.id].block
                assert block is not None
                first, stages = block.iterate().trajectory, stages_of(vehicle, scenario.horizon.dt)
                inputs = first.inputs / stages.input_scale
                guesses[vehicle.id] = Guess(first.states.T.copy(), inputs.T)

    cold.run(observe)
    return guesses


def _set_up(
    solver: str, starts: Mapping[str, Nlp], settings: Mapping[str, Options], shared: Options
) -> list[Peer]:
    """Return a peer for each setting and start. They share the derivatives, which take longest."""
    shared = {"print_time": False, "record_time": True, "show_eval_warnings": False, **shared}
    plugin, problem = _PLUGINS[solver], next(iter(starts.values())).expressions()
    shared |= {"calc_lam_p": False, "expand": True}
    peers = []
    for setting, options in settings.items():
        function = ca.nlpsol("peer", plugin, problem, {**shared, **options})
        derivatives = {name: function.get_function(name) for name in function.get_function()}
        problem = function.oracle()
        shared |= {"expand": False, "cache": derivatives}
        peers += [
            Peer(solver, setting, at, function, nlp.arguments()) for at, nlp in starts.items()
        ]
    return peers


def _ipopt(starts: Mapping[str, Nlp], tolerance: float) -> list[Peer]:
    """The first is at its defaults."""
    plain = {"print_level": 0, "sb": "yes", "tol": tolerance}
    tuned = {name: {**plain, "max_iter": _MAX_ITERATIONS, **own} for name, own in IPOPT.items()}
    settings = {name: {"ipopt": own} for name, own in ({"defaults": plain} | tuned).items()}
    return _set_up("IPOPT", starts, settings, {"no_nlp_grad": True})


def _fatrop(starts: Mapping[str, Nlp], tolerance: float) -> list[Peer]:
    plain = {"print_level": 0, "tolerance": tolerance, "max_iter": _MAX_ITERATIONS}
    settings = {name: {"fatrop": {**plain, **own}} for name, own in FATROP.items()}
    lower = next(iter(starts.values())).arguments()["lbg"].full().ravel()
    structure = {"structure_detection": "auto", "equality": (lower == 0.0).tolist()}
    return _set_up("FATROP", starts, settings, structure)


def _sqp(starts: Mapping[str, Nlp], tolerance: float) -> list[Peer]:
    plain = {"eps_abs": tolerance, "max_iter": _MAX_ITERATIONS}
    settings = {
        name: {"qpsol_options": {"error_on_fail": False, "piqp": {**plain, **own}}}
        for name, own in PIQP.items()
    }
    quiet = {f"print_{part}": False for part in ("header", "iteration", "status")}
    ending = {"tol_pr": tolerance, "tol_du": tolerance, "max_iter": _MAX_ITERATIONS // 10}
    return _set_up("SQP", starts, settings, {"qpsol": "piqp", **quiet, **ending})


def set_up(
    scenario: Scenario, solution: api.Solution, knots: Sequence[int] | None, fatrop: bool = True
) -> tuple[Peer, list[Peer]]:
    """Return IPOPT at its defaults, and the tuned peers, for the problem that `solution` solves.

    FATROP gets only the exact problem: the knots of the curves would be further states.
    """
    positions = {name: plan.states[:, 0] for name, plan in solution.plans.items()}
    guesses = {
        "constant speed": {v.id: cruising(v, scenario.horizon) for v in scenario.vehicles},
        "our guess": _first_guesses(scenario),
    }
    tolerance = scenario.solver.tolerance
    starts = {name: ipopt.formulate(scenario, positions, g, knots) for name, g in guesses.items()}
    defaults, *others = _ipopt(starts, tolerance)
    tuned = [peer for peer in others if peer.setting != defaults.setting] + _sqp(starts, tolerance)
    if fatrop and knots is None:
        starts = {name: stagewise(scenario, positions, guess) for name, guess in guesses.items()}
        tuned += _fatrop(starts, tolerance)
    return defaults, tuned
