"""What the center tells an operator of a sensor that sends, and is wrong."""

from mixed_runs import car, scenario_of

from intersection_pdip.agents.findings import ERROR, OK
from intersection_pdip.agents.signal_overview import SignalOverview
from intersection_pdip.protocol.messages import CENTER
from intersection_pdip.protocol.site_messages import Signals, TrackedObjects
from intersection_pdip.sim.loop import Simulation
from intersection_pdip.sim.results import RunLog


def test_objects_in_a_wrong_frame_are_an_error_that_names_the_missing_vehicle():
    scenario = scenario_of(car("a", "west"), signal={})
    overview = SignalOverview(scenario)

    def listen(message):
        if type(message) is TrackedObjects:
            message.y += 50.0
            overview.perceived(message, run.world.time, "")
        elif type(message) is Signals:
            overview.signalled(message)

    def perception_at(time):
        while run.world.time < time:
            run.period()
        return overview.findings(run.exchange.agents[CENTER].mixed, run.world.time)[0]

    run = Simulation(scenario, RunLog(scenario, None, sumo=True), listen)
    before, after = perception_at(1.9), perception_at(5.9)
    run.finish()
    assert (before.level, after.level) == (OK, ERROR)
    assert "no object is where a reports to be" in after.text
