"""The rules on who may import what, checked by reading the source.

Every import counts, also one inside a function or for type checking alone, and so does all that
the imported module imports in turn.
"""

import ast
import shutil
from collections import deque
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = "intersection_pdip"
TESTS = Path(__file__).parent
SOURCE = TESTS.parent / PACKAGE

# A name that starts with a dot is one of ours. A name covers all that is below it.
ROS = (
    ".msg", "rclpy", "launch", "launch_ros", "launch_testing", "ament_index_python", "rosbag2_py",
    "tf2_ros", "rosidl_runtime_py",
)  # fmt: skip
ROS_ENDINGS = ("_msgs", "_srvs", "_interfaces")
SOCKETS = ("socket", "socketserver", "ssl", "select", "selectors", "asyncio", "http", "urllib")
THREADS = ("threading", "_thread", "concurrent", "multiprocessing")
CLOCKS = ("time", "datetime", "timeit", "sched")
ABOVE_SAFETY = (".pdip", ".ordering", ".solver", ".agents", ".sim", ".nodes")


@dataclass(frozen=True)
class Rule:
    """Neither `users` nor what they import may import any of `banned`."""

    users: tuple[str, ...]
    banned: tuple[str, ...]
    trusted: tuple[str, ...] = ()
    """Modules whose own imports are not followed."""


RULES = {
    "safety stands alone": Rule((".safety", ".mixed"), ABOVE_SAFETY),
    "protocol is below safety": Rule((".protocol",), (*ABOVE_SAFETY, ".safety")),
    "control and agents run anywhere": Rule((".control", ".agents", ".radio"), (".sim", ".nodes")),
    "deployed nodes simulate nothing": Rule(
        (".nodes.deployed", ".nodes.common"), (".sim", ".nodes.simulation")
    ),
    "agents know no socket, thread or clock": Rule(
        (".agents", ".safety", ".pdip", ".protocol", ".control", ".radio", ".mixed"),
        (*SOCKETS, *THREADS, *CLOCKS),
    ),
    "the collision check is independent": Rule(
        (".sim.collisions",), (".safety", ".pdip", ".solver")
    ),
    "and is not used by what it checks": Rule(
        (".safety", ".mixed", ".pdip", ".solver"), (".sim.collisions",)
    ),
}


def within(module, names):
    return any(module == name or module.startswith(f"{name}.") for name in names)


def _imported(path, package):
    """Yield the dotted names that a file imports; some end in a name inside a module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            home = ".".join((*base, *filter(None, [node.module])))
            yield from (f"{home}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and node.args and isinstance(node.args[0], ast.Constant):
            called = ast.unparse(node.func).rpartition(".")[2]
            if called in ("import_module", "__import__"):
                yield node.args[0].value


def read_imports(source):
    """Return what each module imports. The package itself is "."; its exports are imports too."""
    files = {}
    for path in sorted(source.rglob("*.py")):
        parts = path.relative_to(source).with_suffix("").parts
        if parts[0] != "msg":  # generated
            files["." + ".".join(part for part in parts if part != "__init__")] = path

    def module_of(name):
        if not within(name, [PACKAGE]):
            return name.partition(".")[0]
        name = name.removeprefix(PACKAGE)
        while name and name != ".msg" and name not in files:
            name = name.rpartition(".")[0]
        return name or "."

    return {
        module: set(
            map(module_of, _imported(path, (PACKAGE, *path.relative_to(source).parts[:-1])))
        )
        for module, path in files.items()
    }


def _packages_of(module):
    """Return the packages that Python runs on its way to a module, but the lazy topmost one."""
    parts = module.split(".")
    return {".".join(parts[:count]) for count in range(2, len(parts))}


def violations(imports, rule):
    """Return, for each forbidden import, the shortest chain of imports that leads to it."""
    for name in rule.users:
        assert name in imports, f"the rule names {name}, which is gone"
    chains = {module: module for module in imports if within(module, rule.users)}
    waiting, found = deque(chains), []
    while waiting:
        module = waiting.popleft()
        for name in sorted(imports[module] | _packages_of(module)):
            if within(name, rule.banned):
                found.append(f"{chains[module]} -> {name}")
            elif name in imports and name not in chains and not within(name, rule.trusted):
                chains[name] = f"{chains[module]} -> {name}"
                waiting.append(name)
    return found


def ros_outside_nodes(imports):
    """Return the chains from outside nodes/ to ROS. `cli` may get there through nodes/ alone."""
    everything = set().union(*imports.values())
    ros = tuple(n for n in everything if n in ROS or (n[0] != "." and n.endswith(ROS_ENDINGS)))
    starters = (".cli", ".__main__")
    others = tuple(module for module in imports if not within(module, (".nodes", *starters)))
    rules = Rule(others, ros), Rule(starters, ros, trusted=(".nodes",))
    return [chain for rule in rules for chain in violations(imports, rule)]


def cycle_in(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def stray_folders(tests, source):
    folders = {path.parent.relative_to(tests) for path in tests.rglob("*.py")} - {Path()}
    return sorted(
        folder.as_posix()
        for folder in folders
        if folder.parts[0] not in ("support", "reference", "released")
        and not (source / folder / "__init__.py").is_file()
    )


@pytest.fixture(scope="module")
def imports():
    return read_imports(SOURCE)


@pytest.mark.parametrize("rule", RULES)
def test_rule(imports, rule):
    assert violations(imports, RULES[rule]) == []


def test_the_rules_ban_what_exists(imports):
    ours = {name for rule in RULES.values() for name in rule.banned if name.startswith(".")}
    assert ours <= set(imports)


def test_only_nodes_import_ros(imports):
    assert ros_outside_nodes(imports) == []


def test_there_is_no_import_cycle(imports):
    assert cycle_in(imports) == []


def test_the_test_folders_mirror_the_packages():
    assert stray_folders(TESTS, SOURCE) == []


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """The imports of a copy of the source in which every rule is broken, each in another way."""
    source = tmp_path_factory.mktemp("planted") / PACKAGE
    shutil.copytree(SOURCE, source, ignore=shutil.ignore_patterns("__pycache__", "*.so"))
    files = {
        "safety/bad": f"def late():\n    from {PACKAGE}.detour import anything",
        "detour": f"import {PACKAGE}.solver.status",
        "protocol/bad": "from .. import safety",
        "control/bad": f"from importlib import import_module\nimport_module('{PACKAGE}.sim')",
        "nodes/deployed/bad": "from ..simulation import anything",
        "pdip/bad": f"from {PACKAGE}.timed.quiet import anything",
        "timed/__init__": "from time import monotonic",
        "timed/quiet": "",
        "sim/collisions": f"if TYPE_CHECKING:\n    from {PACKAGE}.pdip import bad",
        "solver/bad": f"from {PACKAGE}.sim.collisions import gaps",
        "report/bad": "from nav_msgs.msg import Odometry",
        "cli/bad": f"from {PACKAGE}.msg import State",
        "hen": "from . import egg",
        "egg": "def late():\n    from .hen import anything",
    }
    for name, text in files.items():
        path = source / f"{name}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    return read_imports(source)


PLANTED_CHAINS = (
    ".safety.bad -> .detour -> .solver.status",
    ".protocol.bad -> .safety",
    ".control.bad -> .sim",
    ".nodes.deployed.bad -> .nodes.simulation",
    ".pdip.bad -> .timed.quiet -> .timed -> time",
    ".sim.collisions -> .pdip.bad",
    ".solver.bad -> .sim.collisions",
)


@pytest.mark.parametrize(("rule", "chain"), list(zip(RULES, PLANTED_CHAINS, strict=True)))
def test_a_planted_import_is_found(planted, rule, chain):
    assert chain in violations(planted, RULES[rule])


def test_planted_ros_a_cycle_and_a_stray_folder_are_found(planted, tmp_path):
    assert {".report.bad -> nav_msgs", ".cli.bad -> .msg"} <= set(ros_outside_nodes(planted))
    assert set(cycle_in(planted)) == {".hen", ".egg"}
    for folder in ("safety", "nodes/common", "nodes/misc", "support"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "test_it.py").touch()
    assert stray_folders(tmp_path, SOURCE) == ["nodes/misc"]
