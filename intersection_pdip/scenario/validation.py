"""Holds plain data against the schema, and words what fails."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from intersection_pdip.scenario.errors import Place, ScenarioError, quote, suggest
from intersection_pdip.scenario.schema import MANY, ONE, ScenarioFile

M = TypeVar("M", bound=BaseModel)

_BOUNDS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "of at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "of at most"),
}
_EXPECTED = {
    "model_type": "keys and values, as in {key: value}",
    "dict_type": "keys and values, as in {key: value}",
    "list_type": "a list, as in [a, b] or with a dash before each entry",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def validate(data: object) -> ScenarioFile:
    """Return the data with its defaults, or raise the first thing that is wrong with it."""
    return validate_as(ScenarioFile, data)


def validate_as(kind: type[M], data: object) -> M:
    """Do the same for any section."""
    try:
        return kind.model_validate(dict(data) if isinstance(data, Mapping) else data)
    except ValidationError as error:
        raise _explain(error.errors(include_url=False)[0]) from None


def _explain(error: Mapping[str, Any]) -> ScenarioError:
    place: Place = tuple(key for key in error["loc"] if key not in (ONE, MANY, "[key]"))
    kind, context, found = error["type"], error.get("ctx", {}), quote(error["input"])
    if kind == "unknown_key":
        place += (context["key"],)
        problem = f"unknown key; {context['mend']}"
    elif kind == "missing":
        problem = "this key is missing; add it"
    elif kind == "value_error":
        problem = str(context["error"])
    elif kind in _BOUNDS:
        bound, relation = _BOUNDS[kind]
        problem = f"{found} is out of range; use a value {relation} {context[bound]:g}"
    elif kind == "literal_error":
        mend = suggest(error["input"], context["expected"].split("'")[1::2])
        problem = f"{found} is not a choice here; {mend}"
        if place == ("order",):
            problem += " (or a list of ids, as in [a, b])"
    elif kind == "too_long":
        problem = f"more entries than the limit of {context['max_length']}; remove some"
    elif kind == "too_short":
        problem = "the list is empty; add an entry, or remove the key"
    elif kind in _EXPECTED:
        problem = f"found {found}; write {_EXPECTED[kind]}"
    else:
        problem = f"found {found}; {error['msg']}"
    return ScenarioError(problem, place)
