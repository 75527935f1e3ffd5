"""The way in: from `demand.routes` to the arrivals, and an account of what is left out."""

import logging
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from intersection_pdip.scenario.errors import ScenarioError
from intersection_pdip.scenario.routes.departures import Departures
from intersection_pdip.scenario.routes.placing import Placer
from intersection_pdip.scenario.routes.reader import RouteFiles
from intersection_pdip.scenario.routes.roads import Roads
from intersection_pdip.scenario.schema import DemandSection
from intersection_pdip.scenario.site import Site
from intersection_pdip.scenario.types import Vehicle, VehicleType


class RoutedDemand:
    """The traffic of a scenario's route files."""

    def __init__(self, demand: DemandSection, types: Mapping[str, VehicleType]) -> None:
        for key in ("rate", "turns", "types"):
            if getattr(demand, key) is not None:
                problem = "the route file says what arrives; remove this key, or routes"
                raise ScenarioError(problem, ("demand", key))
        self._demand, self._types = demand, dict(types)
        begin = demand.begin or 0.0
        own = {name: kind.vehicle_class for name, kind in types.items()}
        with _blaming_the_key():
            paths = [Path(name) for name in demand.route_files]
            self._files = RouteFiles(paths, begin, begin + (demand.duration or math.inf), own)
            self.classes = self._files.vehicle_classes()
            """Those that may come."""

    def arrivals(
        self, site: Site, taken_ids: Collection[str]
    ) -> tuple[tuple[Vehicle, ...], tuple[str, ...]]:
        """Return the passages by rising time from `begin`, and what the user should know."""
        roads = Roads(site)
        with _blaming_the_key():
            departures = Departures(self._files, roads, self._demand.seed)
            placer = Placer(self._demand, site, self._types, departures.omitted)
            vehicles = placer.place(departures.draw(), taken_ids)
            remarks = [*self._omissions(departures), *placer.remarks, *filter(None, [roads.remark])]
            window = list(self._window(departures))
            if not vehicles:
                problem = f"none of its {departures.total} vehicles crosses the junction"
                mend = "check the junction"
                if not departures.total and self._files.first < math.inf:
                    first = f"{self._files.first:.10g}"
                    mend = f"the first departs at {first} s, so try demand.begin: {first}"
                names = ", ".join(self._demand.route_files)
                raise ScenarioError("; ".join([f"{names}: {problem}", *window, *remarks, mend]))
        for remark in remarks:
            logging.getLogger(__name__).warning("demand.routes: %s", remark)
        if begin := self._demand.begin:
            window.insert(0, f"times count from {begin:.10g} s of the route files")
        return tuple(vehicles), (*window, *remarks)

    def _omissions(self, departures: Departures) -> Iterator[str]:
        omitted, files = departures.omitted, self._files
        for cause, count in omitted.counts.most_common():
            example = f" ({omitted.examples[cause]})" if omitted.examples[cause] else ""
            yield f"{count} of {departures.total} vehicles {cause}, and are left out{example}"
        if files.triggered:
            cause = "wait for a passenger or a load to depart"
            yield f"{files.triggered} vehicles or flows {cause}, and are left out"
        if files.ignored:
            counts = (f"{count} <{tag}>" for tag, count in files.ignored.most_common())
            yield f"these elements are left out: {', '.join(counts)}"

    def _window(self, departures: Departures) -> Iterator[str]:
        if self._files.early:
            yield f"departures before demand.begin: {self._files.early}"
        if self._files.late:
            yield f"departures after demand.duration: {self._files.late}"
        if departures.cut_flows:
            yield f"flows with departures after demand.duration: {departures.cut_flows}"


@contextmanager
def _blaming_the_key() -> Iterator[None]:
    """Turn an error about a route file into one about the key that names it."""
    try:
        yield
    except ScenarioError as error:
        if error.place:
            raise
        raise ScenarioError(str(error), ("demand", "routes")) from None
