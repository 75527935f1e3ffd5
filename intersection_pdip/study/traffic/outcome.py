"""Delay, stops, throughput and energy, by one rule for every controller."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from intersection_pdip.model.compiled import load_model
from intersection_pdip.scenario.types import Vehicle
from intersection_pdip.sim.meter import Odometer

_INSTANT = 1e-6
"""s; so short that only the change of kinetic energy counts."""


@dataclass(frozen=True)
class TrafficResult:
    """What a controller made of some traffic. Means are of the vehicles that got through."""

    vehicles: int
    through: int
    mean_delay: float | None
    max_delay: float | None
    """s against driving the same stretch alone, the wait to enter included."""
    travel_time: float | None
    """s from asking to enter to leaving."""
    stops: float | None
    energy: float | None
    """J of traction a vehicle."""
    throughput: float | None
    """Vehicles an hour, from the first that left to the last."""
    collisions: int
    teleports: int
    kinds: Mapping[str, Mapping[str, Any]] | None = None
    """In mixed traffic, as in summary.json. In a baseline, each has its kind in our run."""


def measure(
    vehicles: Sequence[Vehicle],
    speeds: Iterable[tuple[str, float, float]],
    exits: Mapping[str, tuple[float, float]],
    collisions: int,
    teleports: int = 0,
) -> TrafficResult:
    """Sum up a run.

    `speeds` yields id, time and speed, by rising time for each vehicle. `exits` holds the time at
    which a vehicle left and its delay, by id.
    """
    through = [vehicle for vehicle in vehicles if vehicle.id in exits]
    if not through:
        return TrafficResult(
            len(vehicles), 0, None, None, None, None, None, None, collisions, teleports
        )
    odometers = {v.id: Odometer(load_model(v.type).parameters, v.speed) for v in through}
    seen: dict[str, float] = {}
    for name, time, speed in speeds:
        if name in odometers:
            odometers[name].add(speed, max(time - seen.get(name, time), _INSTANT))
            seen[name] = time
    for vehicle in through:
        # Otherwise leaving slowly would pass for saving energy.
        wanted = min(vehicle.reference_speed, float(vehicle.route.speed_limit[-1]))
        odometers[vehicle.id].add(wanted, _INSTANT)
    times, delays = zip(*(exits[vehicle.id] for vehicle in through), strict=True)
    span = max(times) - min(times)
    return TrafficResult(
        vehicles=len(vehicles),
        through=len(through),
        mean_delay=fmean(delays),
        max_delay=max(delays),
        travel_time=fmean(times) - fmean(vehicle.arrival or 0.0 for vehicle in through),
        stops=fmean(odometer.stops for odometer in odometers.values()),
        energy=fmean(odometer.energy for odometer in odometers.values()),
        throughput=3600 * (len(through) - 1) / span if span else None,
        collisions=collisions,
        teleports=teleports,
    )
