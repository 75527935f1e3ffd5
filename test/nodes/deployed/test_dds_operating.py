"""The shipped hosts as a safety driver and an operator use them, in a namespace."""

import json
from dataclasses import replace
from itertools import count

from dds_support import CLI, PATIENCE, open_domain, wait_for
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Bool

from intersection_pdip.nodes.common.endpoints import LATCHED
from intersection_pdip.nodes.common.settings import ActuatorSettings
from intersection_pdip.nodes.launch.hosts import roadside_processes, vehicle_processes
from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.nodes.launch.supervisor import command_line

JUNCTION, VEHICLE = config_file("hosts/junction.yaml"), config_file("hosts/vehicle.yaml")


def changed(process, **parameters):
    return replace(process, parameters={**process.parameters, **parameters})


def test_switches_status_and_diagnostics(tmp_path):
    settings = ActuatorSettings(junction=str(JUNCTION), vehicle=str(VEHICLE), rate=20.0)
    actuator, agent, simulator = vehicle_processes(settings, simulate=True)
    (center,) = roadside_processes(str(JUNCTION), "none", True)
    latest, numbers = {}, count()
    with open_domain(tmp_path) as domain, domain.observer() as (node, spin):

        def start(process):
            return domain.start([*command_line(process), "--ros-args", "-r", "__ns:=/track"])

        def restart(child, process):
            child.kill()
            child.wait()
            return start(process)

        def command(*words, namespace="/track", timeout=PATIENCE):
            log = tmp_path / f"command-{next(numbers)}.txt"
            line = [*CLI, *words, "--namespace", namespace, "--timeout", str(timeout)]
            return domain.start(line, log).wait(), log.read_text()

        def says(name, text):
            key = f"intersection_pdip: {name} (/track)"
            wait_for(lambda: text in latest.get(key, ""), spin)

        def latched(topic):
            """Return what a subscriber that comes late is told."""
            values = []
            listener = node.create_subscription(Bool, f"/track/{topic}", values.append, LATCHED)
            wait_for(lambda: values, spin)
            node.destroy_subscription(listener)
            return values[0].data

        def take(report):
            latest.update({entry.name: entry.message for entry in report.status})

        node.create_subscription(DiagnosticArray, "/diagnostics", take, 50)
        roadside, held, onboard = start(center), start(actuator), start(agent)
        assert command("engage", "car1") == (
            1,
            "not engaged: there is no valid odometry, so it could be anywhere\n",
        )
        assert not latched("vehicles/car1/engaged")
        assert command("stop")[0] == 0
        roadside = restart(roadside, changed(center, junction_empty_at_start=False))
        start(simulator)
        says("car1: waiting", "disengaged")
        says("center: link", "1 heard")
        status, text = command("status", "--once", "--json")
        (car,) = json.loads(text)["vehicles"]
        assert (status, car["id"], car["conduct"]) == (0, "car1", "disengaged")
        assert json.loads(text)["stopped"] and latched("intersection/stopped")

        wait_for(lambda: command("engage", "car1") == (0, "engaged\n"))  # odometry may be late
        assert latched("vehicles/car1/engaged")
        says("car1: waiting", "the operator has stopped the junction")

        assert command("disengage", "car1") == (0, "disengaged\n")
        eager = tmp_path / "eager.yaml"
        eager.write_text(VEHICLE.read_text().replace("engaged: false", ""))
        restart(held, changed(actuator, vehicle=str(eager)))
        wait_for(lambda: "its driver had disengaged it" in domain.output(), spin)
        assert not latched("vehicles/car1/engaged")

        other = tmp_path / "other.yaml"
        other.write_text(JUNCTION.read_text().replace("min_gap: 3", "min_gap: 4"))
        restart(onboard, changed(agent, junction=str(other)))
        for name, whom in (("center", "car1"), ("car1", "the center")):
            says(f"{name}: junction file", f"{whom} has another junction's file")
            assert f"junction file: {whom} has another" in domain.output()

        assert command("reopen") == (0, "open\n")
        says("center: junction", "open")
        status, text = command("status", "--once", namespace="/elsewhere", timeout=0.5)
        assert (status, text.split(" of ")[0]) == (1, "no center answered in namespace /elsewhere")
