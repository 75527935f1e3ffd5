"""The JSON Schema by which an editor completes and checks a scenario file."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from intersection_pdip.scenario.schema import ScenarioFile

_BOUND_NAMES = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
}


class _EditorSchema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _standard_bounds(node: dict[str, Any]) -> dict[str, Any]:
    """Pydantic leaves the bounds of a type with its own validator under their Python names."""
    return {_BOUND_NAMES.get(key, key): value for key, value in sorted(node.items())}


def json_schema() -> str:
    """Return the JSON Schema for editors, as the text of a file."""
    schema = ScenarioFile.model_json_schema(schema_generator=_EditorSchema)
    schema = json.loads(json.dumps(schema), object_hook=_standard_bounds)
    return json.dumps({"$schema": _EditorSchema.schema_dialect} | schema, indent=2) + "\n"
