"""Every public name of a release is still there. Additions are allowed."""

import argparse
import importlib
import inspect
import pkgutil
import re
import runpy
import tomllib
from dataclasses import fields
from typing import get_args

import pytest
from launch_source import declared_arguments
from releases import ROOT, each_name, each_release, stored

import intersection_pdip
from intersection_pdip.cli.main import build_parser
from intersection_pdip.nodes.common.definitions import CLASSES, fields_of
from intersection_pdip.nodes.common.settings import Settings
from intersection_pdip.nodes.common.topics import topic
from intersection_pdip.nodes.launch.processes import Process
from intersection_pdip.nodes.main import NODES

OURS = "intersection_pdip/msg/"


def typed(values):
    """Return the items so that 0, 0.0 and False differ, as they do for a ROS parameter."""
    return {(name, type(value), value) for name, value in values.items()}


@each_name("commands")
def test_a_command_keeps_its_arguments(name, old):
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    actions = commands.choices[name]._actions
    assert {word for word in old if word.startswith("-")} <= {
        flag for action in actions for flag in action.option_strings
    }
    positional = [word for word in old if not word.startswith("-")]
    assert [a.dest for a in actions if not a.option_strings][: len(positional)] == positional
    assert [
        a.dest for a in actions if a.required and not {a.dest, *a.option_strings} & {*old}
    ] == []


@each_name("python")
def test_an_export_keeps_its_arguments_fields_and_members(name, old):
    assert name in intersection_pdip.__all__
    export = getattr(intersection_pdip, name)
    assert [member for member in old.get("members", ()) if not hasattr(export, member)] == []
    if "fields" in old:
        assert [field.name for field in fields(export)][: len(old["fields"])] == old["fields"]
    if "arguments" in old:  # A star marks one that is keyword-only.
        signature = inspect.signature(export)
        positional = [each for each in old["arguments"] if not each.startswith("*")]
        keywords = {each[1:]: each[1:] for each in old["arguments"] if each.startswith("*")}
        by_name = {each: each for each in positional} | keywords
        assert signature.bind(*positional, **keywords).arguments == by_name
        assert signature.bind(**by_name).arguments == by_name


@each_release
def test_every_executable_is_installed(release):
    names = stored(release, "names.json")
    scripts = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]
    for name in names["executables"]:
        assert callable(pkgutil.resolve_name(scripts[name]))
    installed = re.search(
        r"foreach\(node\s(.*?)\)", (ROOT / "CMakeLists.txt").read_text(), re.DOTALL
    )
    assert set(names["nodes"]) <= set(installed[1].split()) & set(NODES)


@each_name("nodes")
def test_a_node_keeps_its_parameters_and_their_defaults(name, old):
    pytest.importorskip("rclpy")
    package, class_name = NODES[name]
    node = getattr(importlib.import_module(f"intersection_pdip.nodes.{package}.{name}"), class_name)
    settings = next(
        argument
        for kind in node.__mro__
        for base in vars(kind).get("__orig_bases__", ())
        for argument in get_args(base)
        if isinstance(argument, type) and issubclass(argument, Settings)
    )
    assert typed(old) <= typed({field.name: field.default for field in fields(settings)})


def check_launch_arguments(old, new):
    assert old.items() <= new.items()
    assert [name for name in new if name not in old and new[name] is None] == []


@each_name("launch")
def test_a_launch_files_source_keeps_its_arguments_and_their_defaults(name, old):
    check_launch_arguments(old, declared_arguments(ROOT / "launch" / name))


@each_name("launch")
def test_launch_itself_finds_the_same_arguments(name, old):
    # Not `launch`: the repository's folder of that name would pass for it.
    pytest.importorskip(
        "launch_ros", reason="launch comes with a ROS 2 installation, not from PyPI"
    )
    path = ROOT / "launch" / name
    description = runpy.run_path(str(path))["generate_launch_description"]()
    new = {}
    for argument in description.get_launch_arguments():
        default = argument.default_value
        new[argument.name] = None if default is None else "".join(part.text for part in default)
    check_launch_arguments(old, new)
    assert new == declared_arguments(path)


@each_name("messages")
def test_a_message_keeps_its_fields_in_their_places(name, old):
    (kind,) = (kind for kind in CLASSES if kind.__name__ == name)
    in_class = [(field.name, field.ros_type) for field in fields_of(kind)]
    text = (ROOT / "msg" / f"{name}.msg").read_text(encoding="utf-8")
    in_file = [(field, ros) for ros, field in re.findall(r"(?m)^([a-z]\S*) +(\w+)", text)]
    assert in_class[: len(old)] == in_file[: len(old)] == list(old.items())


@each_release
def test_our_messages_keep_their_topics(release):
    old = stored(release, "names.json")["topics"]
    new = {topic(kind, "ID"): OURS + kind.__name__ for kind in CLASSES}
    assert {
        name: kind for name, kind in old.items() if kind.startswith(OURS)
    }.items() <= new.items()


@each_release
def test_running_nodes_have_the_topics_of_standard_types(release, tmp_path, monkeypatch):
    pytest.importorskip("rclpy")
    import dds_support

    monkeypatch.setattr(dds_support, "PATIENCE", 60)
    missing = {
        (f"/{name.lstrip('/').replace('ID', 'car1')}", kind)
        for name, kind in stored(release, "names.json")["topics"].items()
        if not kind.startswith(OURS)
    }
    document = stored(release, "run/scenario.json")
    document |= {"vehicles": [document["vehicles"][0] | {"id": "car1"}], "order": "fcfs"}
    scenario = {"scenario": str(dds_support.write_scenario(tmp_path, document))}
    files = {name: str(release / "scenarios" / f"{name}.yaml") for name in ("junction", "vehicle")}
    with dds_support.open_domain(tmp_path) as domain, domain.observer() as (node, spin):
        nodes = [
            domain.node(Process("vehicle_dynamics", "plant", scenario)),
            domain.node(Process("vehicle_actuator", "actuator", files)),
        ]

        def look():
            assert all(each.poll() is None for each in nodes), domain.output()
            spin()
            for name, kinds in node.get_topic_names_and_types():
                missing.difference_update((name, kind) for kind in kinds)

        try:
            dds_support.wait_for(lambda: not missing, look)
        except AssertionError as error:
            pytest.fail(f"no {sorted(missing)}: {error}")
