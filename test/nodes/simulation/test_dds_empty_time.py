"""The waiting clock skips empty time."""

from dds_support import PATIENCE, open_domain, read_bag, summary, table

from intersection_pdip.scenario import parse_scenario
from intersection_pdip.sim.loop import simulate


def test_the_nodes_skip_empty_hours_as_simulate_does(tmp_path):
    routes = tmp_path / "a.rou.xml"
    routes.write_text(
        '<routes><flow id="f" begin="7:00:00" period="7200" number="2" from="west" to="east"/>'
        "</routes>"
    )
    document = {
        "horizon": {"steps": 15, "dt": 0.5},
        "intersection": {"approach_length": 40, "exit_length": 12},
        "demand": {"routes": str(routes), "reference_speed": 10},
    }
    with open_domain(tmp_path) as domain:
        assert domain.run(document, "--record").wait(PATIENCE) == 0, domain.output()
    assert summary(domain.out)["cleared"] == 2
    assert summary(domain.out)["duration"] > 9 * 3600
    assert max(map(len, read_bag(domain.out).values())) < 3600
    simulate(parse_scenario(document), tmp_path / "simulated")
    for name in ("iterates", "trajectories"):
        assert table(domain.out, name) == table(tmp_path / "simulated", name)
