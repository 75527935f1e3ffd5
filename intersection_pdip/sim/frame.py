"""The ground truth that the plant gives to observers."""

from dataclasses import dataclass
from typing import Annotated

from intersection_pdip.agents.messages import Message
from intersection_pdip.arrays import Floats

PLANT = "vehicle_dynamics"


@dataclass(slots=True)
class Frame(Message):
    """The true state of every vehicle in the scene, at one instant."""

    radio = False

    stamp: Annotated[float, "s."]
    ids: Annotated[list[str], "The vehicles."]
    routes: Annotated[list[str], "[vehicles], the id of each one's route."]
    x: Annotated[Floats, "m, [vehicles], of the centre."]
    y: Annotated[Floats, "m, [vehicles], of the centre."]
    heading: Annotated[Floats, "rad, [vehicles], anticlockwise from the x axis."]
    position: Annotated[Floats, "m, [vehicles], of the centre along the route."]
    speed: Annotated[Floats, "m/s, [vehicles]."]
    length: Annotated[Floats, "m, [vehicles]."]
    width: Annotated[Floats, "m, [vehicles]."]
