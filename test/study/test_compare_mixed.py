"""`compare` with human drivers, pedestrians and a map's own signal, against real SUMO."""

import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from mixed_runs import SHORT

from intersection_pdip import parse_scenario, simulate
from intersection_pdip.cli.main import main
from intersection_pdip.study.traffic import comparison, sweep_views
from intersection_pdip.study.traffic.baselines import run_baselines
from intersection_pdip.study.traffic.crossings import find_walks
from intersection_pdip.study.traffic.outcome import measure
from intersection_pdip.study.traffic.own_program import own_program
from intersection_pdip.study.traffic.roads import Roads
from intersection_pdip.study.traffic.sweep import over_seeds
from intersection_pdip.sumo.programs import call

pytest.importorskip("libsumo")
VILLAGE = Path(__file__).parents[2] / "config" / "village.net.xml"
DEMAND = {"rate": 400, "duration": 10, "seed": 3, "turns": {"straight": 1}}


def compare(folder, demand, *more):
    (folder / "case.json").write_text(json.dumps(SHORT | {"demand": demand}))
    return main(["compare", str(folder / "case.json"), "--out", str(folder / "out"), *more])


def test_everyone_goes_through_all_three(tmp_path, capsys):
    demand = DEMAND | {"connected": 0.5, "pedestrians": 900}
    assert compare(tmp_path, demand) == 0
    numbers = json.loads((tmp_path / "out" / "comparison.json").read_text())
    scenario = parse_scenario(SHORT | {"demand": demand})
    counts = [len(each) for each in (scenario.arrivals, scenario.humans, scenario.pedestrians)]
    assert all(counts) and list(numbers) == ["sumo_version", "ours", "signal", "priority"]
    for name in ("ours", "signal", "priority"):
        assert [kind["cleared"] for kind in numbers[name]["kinds"].values()] == counts
        assert numbers[name]["through"] == sum(counts[:2])
    walking = {
        name: numbers[name]["kinds"]["pedestrian"]["mean_delay"] for name in list(numbers)[1:]
    }
    assert 0.0 <= walking["priority"] < 1.0 < walking["signal"]
    assert f"{walking['ours']:.2f}" in capsys.readouterr().out


def test_pedestrians_cost_the_baselines(tmp_path):
    demand = DEMAND | {"duration": 120, "pedestrians": 300, "turns": {"straight": 1, "right": 1}}
    scenario = parse_scenario(SHORT | {"demand": demand})
    crowded = run_baselines(scenario, tmp_path)
    for name, without in run_baselines(replace(scenario, pedestrians=()), tmp_path).items():
        assert crowded[name].mean_delay > without.mean_delay + 2.0, name


def test_a_sweep_gives_the_figures_of_single_runs(tmp_path, capsys):
    assert compare(tmp_path, DEMAND, "--shares", "1", "0", "--seeds", "2", "--jobs", "2") == 0
    result = json.loads((tmp_path / "out" / "sweep.json").read_text())
    humans, connected = result["ours"]
    assert (humans["share"], connected["share"], result["seeds"]) == (0, 1, [3, 4])
    assert humans["mean_delay"]["connected"] is connected["mean_delay"]["human"] is None
    second = {"demand": DEMAND | {"seed": 4, "connected": 0}, "perception": {"seed": 1}}
    scenario = parse_scenario(SHORT | second)
    delays = [run["mean_delay"]["vehicles"] for run in humans["runs"]]
    assert delays[0] != delays[1] == pytest.approx(simulate(scenario).summary["mean_delay"])
    signal = [run["mean_delay"]["vehicles"] for run in result["baselines"]["signal"]["runs"]]
    assert signal[1] == pytest.approx(run_baselines(scenario, tmp_path)["signal"].mean_delay)
    assert humans["ratio"]["signal"] == pytest.approx(sum(delays) / sum(signal))
    assert f"{humans['ratio']['signal']:.2f}" in capsys.readouterr().out
    assert (tmp_path / "out" / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert compare(tmp_path, DEMAND, "--shares", "0.5") == 2
    assert "--overwrite" in capsys.readouterr().err


def test_a_sweep_refuses_what_it_cannot_do(tmp_path, capsys):
    assert compare(tmp_path, DEMAND, "--seeds", "2") == 2
    assert "go with --shares" in capsys.readouterr().err
    assert main(["compare", "paper12", "--shares", "0", "--out", str(tmp_path / "out")]) == 2
    assert "divides a demand" in capsys.readouterr().err
    with pytest.raises(SystemExit):
        compare(tmp_path, DEMAND, "--shares", "40")
    assert "from 0 to 1" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_baseline_with_collisions_is_marked():
    def entry(*collisions):
        delays = dict.fromkeys(("vehicles", "connected", "human", "pedestrian"), 5.0)
        return over_seeds([{"seed": n, "mean_delay": delays, "collisions": n} for n in collisions])

    baselines = {"signal": entry(0), "priority": entry(0, 3)}
    assert [each["collided"] for each in baselines.values()] == [False, True]
    result = {"name": "x", "seeds": [0], "ours": [{"share": 0} | entry(0)], "baselines": baselines}
    marked = [line for line in sweep_views.table(result).splitlines() if "COLLISIONS: 3" in line]
    assert [line.split()[0] for line in marked] == ["priority"]
    assert b"priority rules (COLLISIONS: 3)" in (picture := sweep_views.draw(result, "svg"))
    assert b"off the scale" not in picture
    baselines["priority"]["mean_delay"]["vehicles"] = {"min": 50, "mean": 60, "max": 70}
    assert b"(COLLISIONS: 3): 60 s, off the scale" in sweep_views.draw(result, "svg")
    outcomes = {"signal": measure([], [], {}, 0), "priority": measure([], [], {}, 3)}
    assert comparison.table(outcomes).splitlines()[0].split()[1::2] == ["signal", "rules*"]
    assert [comparison.entry(each)["collided"] for each in outcomes.values()] == [False, True]


def signalled_village(folder, begin, kind="static"):
    """One car from the west, whose way alone has green for the first 30 s of every 70."""
    call("netconvert", folder, f"-s={VILLAGE}", "--tls.set=market", "-o=map.net.xml")
    tree = ElementTree.parse(folder / "map.net.xml")
    links = {(c.get("from"), c.get("to")): c.get("linkIndex") for c in tree.iter("connection")}
    logic, own = tree.find("tlLogic"), int(links["west_in", "east_out"])
    size = len(logic[0].get("state"))
    logic[:], logic.attrib["type"] = [], kind
    for duration, shown, others in (("30", "G", "r"), ("40", "r", "g")):
        state = others * own + shown + others * (size - own - 1)
        ElementTree.SubElement(logic, "phase", duration=duration, state=state)
    tree.write(folder / "map.net.xml")
    trip = f'<trip id="a" depart="{begin}" from="west_in" to="east_out"/>'
    (folder / "a.rou.xml").write_text(f"<routes>{trip}</routes>")
    demand = {"routes": "a.rou.xml", "begin": begin}
    junction = {"map": "map.net.xml", "junction": "market"}
    return parse_scenario({"intersection": junction, "demand": demand}, base=folder)


@pytest.mark.parametrize(("begin", "least", "most"), [(700, 0.0, 0.2), (740, 15.0, 30.0)])
def test_a_maps_program_runs_in_the_phase_that_it_has_at_begin(tmp_path, begin, least, most):
    outcome = run_baselines(signalled_village(tmp_path, begin), tmp_path)["program"]
    assert least - 1e-6 <= outcome.mean_delay <= most


def test_a_program_that_cannot_be_carried_over_is_named(tmp_path, caplog):
    scenario = signalled_village(tmp_path, 0, "NEMA")
    assert own_program(scenario, Roads(scenario), []) is None
    assert "its type is NEMA" in caplog.text


@pytest.mark.parametrize(
    "junction", [{"layout": "four_way"}, {"map": str(VILLAGE), "junction": "market"}]
)
def test_sumo_takes_each_turn_for_what_it_is(tmp_path, junction):
    """Who gives way, and the signal's phases, follow from that."""
    scenario = parse_scenario({"intersection": junction, "demand": DEMAND | {"pedestrians": 900}})
    roads = Roads(scenario)
    crossings = [walk.crossing for walk in find_walks(scenario, roads).values()]
    roads.build("traffic_light", tmp_path / "net.xml", crossings)
    links = ElementTree.parse(tmp_path / "net.xml").iter("connection")
    turns = {(link.get("from"), link.get("to")): link.get("dir") for link in links}
    for route in roads.mouths:
        assert turns[roads.link(route)["from"], roads.link(route)["to"]] == route.turn[0], route.id
