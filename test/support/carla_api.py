"""Holds a stand-in's classes to those of the real client, which need a server to be made.

Boost.Python writes each method's signatures into its docstring. Every call of a stand-in's method
must match one of them, in the number, names and types of its arguments and in its result.
"""

import re
from functools import wraps

_ARGUMENT = re.compile(r"\((\w+)\)(\w+)(=?)")


def signatures(real, name):
    """Return each overload as ([(type, name, optional)], the result's type), without `self`."""
    found = re.findall(r"(?m)^\w+\((.*)\) -> (\w+)", getattr(real, name).__doc__)
    assert found, f"{real.__name__}.{name} states no signature"
    return [(_ARGUMENT.findall(arguments)[1:], result) for arguments, result in found]


def _is_a(value, kind):
    classes = getattr(type(value), "_real", type(value)).__mro__
    if value is None:  # also for a null pointer
        return kind in ("None", "object")
    return kind in (each.__name__ for each in classes) or (kind, type(value)) == ("float", int)


def _takes(parameters, positional, named):
    names = [name for _, name, _ in parameters]
    if len(positional) > len(names) or not set(named) <= set(names[len(positional) :]):
        return False
    given = dict(zip(names, positional, strict=False)) | named
    return all(
        _is_a(given[name], kind) if name in given else optional
        for kind, name, optional in parameters
    )


def _checked(real, name, function):
    overloads = signatures(real, name)

    @wraps(function)
    def call(self, *positional, **named):
        results = [result for taken, result in overloads if _takes(taken, positional, named)]
        assert results, f"{real.__name__}.{name} takes {overloads}, not {positional} and {named}"
        value = function(self, *positional, **named)
        assert any(_is_a(value, kind) for kind in results), (
            f"{real.__name__}.{name} returns {results}, not {value!r}"
        )
        return value

    return call


def like(real):
    """Decorate a class, all of whose public methods and properties `real` must have."""

    def decorate(stand_in):
        for name, member in list(vars(stand_in).items()):
            if name.startswith("_"):
                continue
            assert hasattr(real, name), f"{real.__name__} has no {name}"
            is_property = isinstance(member, property)
            assert is_property == isinstance(getattr(real, name), property), f"{name} is no method"
            if not is_property:  # of which only the name can be known
                setattr(stand_in, name, _checked(real, name, member))
        stand_in._real = real
        return stand_in

    return decorate
