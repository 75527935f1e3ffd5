"""A junction from a map, with the dual rear-end form, over DDS."""

from pathlib import Path

from dds_support import PATIENCE, open_domain, summary, table

from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate

VILLAGE = Path(__file__).parents[3] / "config" / "village.net.xml"
# b closes in on a, which slows for its turn; c crosses the path of b.
DOCUMENT = {
    "horizon": {"steps": 50},
    "intersection": {"map": str(VILLAGE), "junction": "market", "exit_length": 15},
    "solver": {"rear_end": "dual"},
    "vehicles": [
        {"id": "a", "from": "west_in", "to": "south_out", "position": -35, "speed": 8},
        {"id": "b", "from": "west_in", "to": "east_out", "position": -48, "speed": 10},
        {"id": "c", "from": "south_in", "to": "north_out", "position": -50, "speed": 9},
    ],
}


def test_the_nodes_take_the_iterates_of_simulate_on_a_map_with_dual_coupling(tmp_path):
    with open_domain(tmp_path) as domain:
        assert domain.run(DOCUMENT).wait(PATIENCE) == 0, domain.output()
    result = summary(domain.out)
    assert (result["cleared"], result["collisions"]) == (3, 0)
    assert result["cycles_converged"] == result["cycles"] > 10
    simulate(parse_scenario(DOCUMENT), tmp_path / "simulated")
    for name in ("iterates", "trajectories"):
        assert table(domain.out, name) == table(tmp_path / "simulated", name)
