"""The way in: from a file, a bundled name or a mapping to a `Scenario`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from intersection_pdip.scenario.build import build_scenario
from intersection_pdip.scenario.types import Scenario
from intersection_pdip.scenario.validation import validate


def load_scenario(
    source: str | Path, *, rear_end: str | None = None, order: Any = None, roadside: bool = False
) -> Scenario:
    """Read a YAML or JSON file."""
    path = Path(source)
    if not path.exists():
        path = Path(__file__).parents[2] / "config" / f"{source}.yaml"
    data = yaml.safe_load(path.read_bytes())
    if rear_end:
        data.setdefault("solver", {})["rear_end"] = rear_end
    if order:
        data["order"] = order
    return replace(parse_scenario(data, roadside=roadside), path=path.resolve())


def parse_scenario(
    mapping: Mapping[str, Any], *, base: Path | None = None, roadside: bool = False
) -> Scenario:
    """Validate what a scenario file would hold."""
    return build_scenario(validate(mapping), roadside)
