"""The closed loop with the real agents."""

import pytest
from scripted import car, scenario_of

from intersection_pdip.api import solve
from intersection_pdip.scenario import load_scenario
from intersection_pdip.sim.folder import read_table
from intersection_pdip.sim.loop import simulate
from intersection_pdip.sim.results import FolderError, RunResult

PAIR = (car("w", "west", -50), car("s", "south", -52))
SHORT = {"horizon": {"steps": 50, "dt": 0.2}}


def test_the_papers_scenario_is_driven_at_the_open_loop_optimum(tmp_path):
    scenario, tallies, sent = load_scenario("paper12"), [], []
    result = simulate(scenario, tmp_path, tallies.append, lambda m: sent.append(m.radio))
    summary = result.summary
    assert (summary["cleared"], summary["collisions"], result.exit_status) == (12, 0, 0)
    assert summary["cycles_converged"] == summary["cycles"] > 20
    assert summary["cost"] == pytest.approx(solve(scenario).objective, rel=0.02)
    assert summary["tracking_error"] < 1e-3
    assert [tally.time for tally in tallies[:2]] == [0.2, 0.4]
    assert tallies[-1].cleared == 12
    assert len(list(read_table(tmp_path, "cycles"))) == summary["cycles"]
    assert sum(sent) == summary["traffic"]["messages"]
    traffic = list(read_table(tmp_path, "traffic"))
    assert sum(int(row[5]) for row in traffic) == summary["traffic"]["bytes"] > 0


def test_a_seed_decides_the_whole_run(tmp_path):
    def run(name, seed):
        network = {"loss": 0.2, "delay": 0.005, "jitter": 0.004, "seed": seed}
        disturbance = {"position_noise": 0.1, "mass_error": 0.1, "actuator_lag": 0.1, "seed": 1}
        scenario = scenario_of(*PAIR, network=network, disturbance=disturbance, **SHORT)
        assert simulate(scenario, tmp_path / name).exit_status == 0
        tables = ("trajectories", "iterates", "traffic", "vehicles")
        return [(tmp_path / name / f"{table}.csv").read_bytes() for table in tables]

    assert run("first", 1) == run("again", 1) != run("other", 2)


@pytest.mark.parametrize(("more", "ending"), [({}, "stuck"), ({"duration": 3.0}, "through")])
def test_a_run_ends_by_itself_after_a_crash(more, ending):
    fault = {"time": 0.0, "crash": "intersection_center", **more}
    result = simulate(scenario_of(*PAIR, faults=[fault], **SHORT))
    assert (result.summary["ending"], result.summary["collisions"]) == (ending, 0)
    assert result.exit_status == (ending == "stuck")


def test_sparse_traffic_is_not_taken_for_a_jam():
    scenario = scenario_of(
        demand={"rate": 10, "duration": 400, "seed": 3, "turns": {"straight": 1}}, **SHORT
    )
    times = [0.0] + [vehicle.arrival for vehicle in scenario.arrivals]
    assert max(b - a for a, b in zip(times, times[1:], strict=False)) > 90
    summary = simulate(scenario).summary
    assert summary["cleared"] == len(scenario.arrivals)
    assert 0.0 <= summary["mean_delay"] < 1.0


def test_an_interrupted_run_keeps_its_results_and_is_not_overwritten(tmp_path):
    def interrupt(tally):
        if tally.time > 0.9:
            raise KeyboardInterrupt

    scenario = scenario_of(*PAIR, **SHORT)
    with pytest.raises(KeyboardInterrupt):
        simulate(scenario, tmp_path, interrupt)
    with pytest.raises(FolderError):
        simulate(scenario, tmp_path)
    summary = RunResult.read(tmp_path).summary
    assert (summary["ending"], summary["duration"]) == ("interrupted", 1.0)


def test_a_run_on_the_radio_lists_every_frame_and_repeats(tmp_path):
    def run(name):
        scenario = scenario_of(*PAIR, network={"radio": "its_g5"}, **SHORT)
        return simulate(scenario, tmp_path / name), list(read_table(tmp_path / name, "frames"))

    (result, frames), (_, again) = run("first"), run("again")
    assert (result.exit_status, frames) == (0, again)
    assert {row[1] for row in frames} == {"w", "s", "intersection_center"}
    radio, traffic = result.summary["radio"], result.summary["traffic"]
    assert radio["frames"] == len(frames) > traffic["messages"]
    assert radio["bytes"] > traffic["bytes"] + 122 * traffic["messages"]
