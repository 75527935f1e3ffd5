"""Puts the vehicles of route files on the junction's routes."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from intersection_pdip.scenario import limits
from intersection_pdip.scenario.errors import quote
from intersection_pdip.scenario.routes.departures import Departure, Omissions, error_at
from intersection_pdip.scenario.routes.kinds import DEFAULT_TYPE, SIZES, SumoType
from intersection_pdip.scenario.routes.roads import Crossing
from intersection_pdip.scenario.schema import DEFAULT_SPEED, DemandSection
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import Route, Vehicle, VehicleType
from intersection_pdip.scenario.vehicles import arriving, is_reserved

_HEAVY = ("truck", "trailer", "bus", "coach")


class Placer:
    """Chooses each vehicle's type, lane and speed."""

    def __init__(
        self,
        demand: DemandSection,
        site: Site,
        types: Mapping[str, VehicleType],
        omitted: Omissions,
    ) -> None:
        self._demand, self._site, self._types, self._omitted = demand, site, types, omitted
        self.remarks: list[str] = []
        self._load: Counter[str] = Counter()
        self._routes: dict[tuple[str, str], list[Route]] = {}
        for name, passage in site.passages.items():
            routes = self._routes.setdefault((passage.edge, passage.exit_edge), [])
            routes.append(site.junction.routes[name])

    def place(self, departures: Sequence[Departure], taken_ids: Collection[str]) -> list[Vehicle]:
        """Return a vehicle for each passage, by rising time. The second of `a` is `a#2`."""
        kept = [departure for departure in departures if self._admits(departure)]
        types = self._find_types(kept)
        passages = sorted(
            (departure.time + crossing.after, index, lap)
            for index, departure in enumerate(kept)
            for lap, crossing in enumerate(departure.crossings)
        )
        ids, vehicles = set(taken_ids), []
        for time, index, lap in passages:
            departure = kept[index]
            name = f"{departure.id}#{lap + 1}" if lap else departure.id
            if name in ids or is_reserved(name):
                raise error_at(departure.source, "this id is taken; give each vehicle its own")
            ids.add(name)
            crossing, kind = departure.crossings[lap], types[departure.type]
            vehicles.append(self._vehicle(name, time, departure, crossing, kind))
        if again := sum(len(departure.crossings) > 1 for departure in kept):
            self.remarks.append(
                f"vehicles that cross more than once, and arrive each time: {again}"
            )
        if stopping := sum(departure.stops for departure in kept):
            self.remarks.append(f"vehicles that cross without making their stops: {stopping}")
        return vehicles

    def _options(self, crossing: Crossing, vehicle_class: str) -> list[Route]:
        routes = self._routes.get((crossing.edge, crossing.exit_edge), ())
        passages = self._site.passages
        return [r for r in routes if vehicle_class in ("ignoring", *passages[r.id].classes)]

    def _admits(self, departure: Departure) -> bool:
        name, vehicle_class = quote(departure.id), departure.type.vehicle_class
        if vehicle_class not in SIZES:
            self._omitted.add(f"cross it with the vClass {vehicle_class!r}, which cannot take part")
            return False
        for crossing in departure.crossings:
            if not self._options(crossing, vehicle_class):
                who = "cars" if vehicle_class == "passenger" else f"the class {vehicle_class}"
                turn = f"from {quote(crossing.edge)} to {quote(crossing.exit_edge)}"
                cause = "take a turn that the junction does not offer them"
                self._omitted.add(cause, f"{name}: {who} cannot go {turn}")
                return False
        return True

    def _vehicle(
        self, name: str, time: float, departure: Departure, crossing: Crossing, kind: VehicleType
    ) -> Vehicle:
        routes = self._options(crossing, departure.type.vehicle_class)
        passages, source, wanted = (
            self._site.passages,
            departure.source,
            self._demand.reference_speed,
        )
        # The lane and the speed of a departure further upstream say nothing about the approach.
        if crossing.direct and source.lane is not None:
            lane = f"{crossing.edge}_{int(source.lane)}"
            routes = [route for route in routes if passages[route.id].lane == lane] or routes
        route = min(routes, key=lambda route: self._load[route.lane])
        self._load[route.lane] += 1
        limit = wanted or passages[route.id].road_speed or DEFAULT_SPEED
        highest = departure.type.speed(limit, departure.factor)
        time -= self._demand.begin or 0.0
        vehicle = arriving(name, kind, route, self._site, time, wanted, highest)
        if crossing.direct and source.speed is not None:
            return replace(vehicle, speed=min(vehicle.speed, source.speed))
        return vehicle

    def _find_types(self, departures: Iterable[Departure]) -> dict[SumoType, VehicleType]:
        users = {departure.type: departure for departure in departures}
        types = {kind: self._find_type(departure) for kind, departure in users.items()}
        defined = [kind for kind in types if kind.defined]

        def size(kind: SumoType, step: float) -> tuple[float, float]:
            return _up(types[kind].length, step), _up(types[kind].width, step / 5)

        step = 0.0
        while len({size(kind, step) for kind in defined}) > limits.ROUTED_SIZES:
            step = 2 * step or 0.25 * self._site.junction.scale
        if step:
            self.remarks.append(
                f"the vTypes have more than {limits.ROUTED_SIZES} sizes, so lengths are rounded up "
                f"to {step:g} m and widths to {step / 5:g} m"
            )
            for kind in defined:
                length, width = size(kind, step)
                types[kind] = replace(types[kind], length=length, width=width)
        for kind in defined:
            if own := self._types.get(kind.id):
                same = (own.length, own.width) == size(kind, 0.0)
                types[kind] = own if same else replace(types[kind], name=f"{kind.id} (vType)")
        return types

    def _find_type(self, departure: Departure) -> VehicleType:
        """The scenario's type of the same name gives the dynamics, and any size that is missing."""
        kind = departure.type
        if not kind.defined:
            name = "car" if kind.id == DEFAULT_TYPE else kind.id
            if name not in self._types:
                mend = "add its file to demand.routes, or define it under vehicle_types"
                raise error_at(departure.source, f"there is no vType {quote(kind.id)}; {mend}")
            return self._types[name]
        if (kind.length or 0) > 100 or (kind.width or 0) > 10:
            problem = f"the vType {quote(kind.id)} is too large; the limit is 100 by 10 m"
            raise error_at(departure.source, problem)
        base = self._types.get(kind.id)
        length, width = (base.length, base.width) if base else SIZES[kind.vehicle_class]
        return replace(
            base or self._types["truck" if kind.vehicle_class in _HEAVY else "car"],
            name=kind.id,
            length=kind.length or length,
            width=kind.width or width,
            vehicle_class=kind.vehicle_class,
        )


def _up(value: float, step: float) -> float:
    return round(math.ceil(round(value / step, 9)) * step, 9) if step else value
