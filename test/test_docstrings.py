"""`help()` on a public name is enough to use it."""

import dataclasses
import enum
import inspect
import re
import textwrap
from functools import cached_property

import pytest

import intersection_pdip

EXPORTS = {name: getattr(intersection_pdip, name) for name in intersection_pdip.__all__}
MEMBERS = {
    f"{name}.{key}": getattr(export, key)
    for name, export in EXPORTS.items()
    if inspect.isclass(export)
    for key, member in vars(export).items()
    if not key.startswith("_")
    and (inspect.isroutine(member) or isinstance(member, property | cached_property))
}
PUBLIC = EXPORTS | MEMBERS


def parameters(thing):
    """Return a function's arguments, or a class's fields, members and constructor's arguments."""
    if isinstance(thing, property | cached_property):
        return []
    if not inspect.isclass(thing):
        return [name for name in inspect.signature(thing).parameters if name != "self"]
    if issubclass(thing, enum.Enum):
        return list(thing.__members__)
    own = parameters(thing.__init__) if "__init__" in vars(thing) else []
    return [*inspect.get_annotations(thing), *own]


def undescribed(thing):
    # Not `getdoc`, which would find a base class's docstring.
    entries = re.findall(r"(?m)^ +(\w+): \S", thing.__doc__ or "")
    return sorted(set(parameters(thing)) - set(entries))


def example(thing):
    return textwrap.dedent(inspect.cleandoc(thing.__doc__).partition("\nExample:\n")[2])


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_describes_each_of_its_parameters(name):
    text = PUBLIC[name].__doc__
    assert text and not text.startswith(f"{name}(")  # which a dataclass makes up
    assert undescribed(PUBLIC[name]) == []


def test_help_on_the_package_finds_every_name():
    assert set(EXPORTS) <= set(dir(intersection_pdip))


def test_a_parameter_that_is_left_out_is_found():
    def function(speed, *, time):
        """Drive for some time.

        Args:
            speed: In m/s.
        """

    @dataclasses.dataclass
    class Record:
        gap: float

    assert (undescribed(function), undescribed(Record)) == (["time"], ["gap"])
    assert {"RunResult.read", "RunResult.problems", "VehicleModel.dynamics"} <= set(MEMBERS)


@pytest.mark.parametrize("name", [name for name in EXPORTS if example(EXPORTS[name])])
def test_an_example_runs(name):
    exec(example(EXPORTS[name]), dict(EXPORTS))
