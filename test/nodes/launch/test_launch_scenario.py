"""Starts the launch file under launch_testing."""

import atexit
import tempfile
import unittest
from contextlib import ExitStack
from pathlib import Path

import pytest
from dds_support import PATIENCE, read_bag, summary, table

from intersection_pdip.nodes.launch.supervisor import private_domain

# Not `launch`: the repository's folder of that name would pass for it.
launch_testing = pytest.importorskip(
    "launch_testing", reason="launch_testing comes with a ROS 2 installation, not from PyPI"
)

NODES = 1 + 1 + 4 + 4 + 1
LAUNCH_FILE = Path(__file__).parents[3] / "launch" / "scenario.launch.py"


@pytest.mark.launch_test
def generate_test_description():
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription, SetEnvironmentVariable
    from launch_testing.actions import ReadyToTest
    from launch_testing.util import KeepAliveProc

    resources = ExitStack()
    atexit.register(resources.close)
    out = Path(resources.enter_context(tempfile.TemporaryDirectory()))
    state = resources.enter_context(tempfile.TemporaryDirectory())
    arguments = {"scenario": "four_cars", "out": str(out), "record": "true"}
    actions = [
        SetEnvironmentVariable("ROS_DOMAIN_ID", str(resources.enter_context(private_domain()))),
        SetEnvironmentVariable("XDG_STATE_HOME", state),
        KeepAliveProc(),
        ReadyToTest(),
        IncludeLaunchDescription(str(LAUNCH_FILE), launch_arguments=arguments.items()),
    ]
    return LaunchDescription(actions), {"out": out}


def nodes(proc_info):
    return [process for process in proc_info.processes() if hasattr(process, "node_name")]


class TestRun(unittest.TestCase):
    def test_every_node_ends_by_itself(self, proc_info, proc_output):
        proc_output.assertWaitFor("4 of 4 vehicles through", timeout=PATIENCE, stream="stdout")
        for node in nodes(proc_info):
            proc_info.assertWaitForShutdown(node, timeout=PATIENCE)


@launch_testing.post_shutdown_test()
class TestOutcome(unittest.TestCase):
    def test_every_cycle_converged(self, out):
        result = summary(out)
        self.assertGreater(result["cycles"], 10)
        self.assertEqual(result["cycles_converged"], result["cycles"])

    def test_all_crossed_safely(self, out):
        result = summary(out)
        self.assertEqual((result["cleared"], result["collisions"]), (4, 0))

    def test_every_iterate_was_recorded(self, out):
        self.assertEqual(len(read_bag(out)["/intersection/progress"]), len(table(out, "iterates")))

    def test_exits_were_clean(self, proc_info):
        self.assertEqual([proc_info[node].returncode for node in nodes(proc_info)], [0] * NODES)
