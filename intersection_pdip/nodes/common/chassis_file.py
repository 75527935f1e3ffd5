"""The `chassis` of a vehicle's file: what steering needs to know."""

from pathlib import Path

from pydantic import Field

from intersection_pdip.control.steering import STEERING_LAG, Chassis
from intersection_pdip.scenario import ScenarioError
from intersection_pdip.scenario.document import parse_document
from intersection_pdip.scenario.schema import Section
from intersection_pdip.scenario.text import read_text
from intersection_pdip.scenario.types import Vehicle
from intersection_pdip.scenario.validation import validate_as
from intersection_pdip.scenario.values import Number


class ChassisSection(Section):
    """In m, rad and s. docs/driving.md describes the keys."""

    wheelbase: Number = Field(ge=0.02)
    rear_axle: Number | None = Field(None, ge=0)
    max_steering_angle: Number = Field(0.6, gt=0, le=1.5)
    steering_lag: Number = Field(STEERING_LAG, ge=0, le=2)


def load_chassis(source: str, vehicle: Vehicle) -> Chassis:
    """Read a file that `load_vehicle` has taken. Raises `ScenarioError`."""
    root = parse_document(read_text(Path(source).expanduser())[0])
    try:
        return _chassis(root.data.get("chassis"), vehicle.type.length)
    except ScenarioError as error:
        error.file, error.place = source, ("chassis", *error.place)
        error.line = root.line_of(error.place)
        raise


def _chassis(data: object, length: float) -> Chassis:
    if data is None:
        raise ScenarioError("steering needs this key; add it, as in {wheelbase: 2.7}")
    given = validate_as(ChassisSection, data)
    rear = given.wheelbase / 2 if given.rear_axle is None else given.rear_axle
    for key, value, most in (
        ("wheelbase", given.wheelbase, length),
        ("rear_axle", rear, length / 2),
    ):
        if value > most:
            problem = f"{value:g} m does not fit a vehicle of {length:g} m; use at most {most:g}"
            raise ScenarioError(problem, (key,))
    return Chassis(
        wheelbase=given.wheelbase, rear=rear, lock=given.max_steering_angle, lag=given.steering_lag
    )
