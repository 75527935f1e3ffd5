"""When the vehicles of a flow depart."""

import math
import random
from collections.abc import Iterator
from itertools import count, islice, takewhile

from intersection_pdip.scenario.routes.elements import Element, amount, positive
from intersection_pdip.scenario.values import DAY, clock_time

_RATES = ("vehsPerHour", "perHour", "period", "probability")


def departure_time(element: Element, key: str, start: float) -> float:
    """Return a `depart` or a `begin`. The demand's `start` stands in for a missing `begin`."""
    if element.keys.get(key, key) in ("begin", "now"):
        return start
    return element.read(key, clock_time)


def flow_times(
    element: Element, start: float, scale: float, clock: random.Random
) -> Iterator[float]:
    """Yield rising times. As in SUMO, `scale` changes the rate and the number alike."""
    begin, end = departure_time(element, "begin", start), element.get("end", clock_time)
    number, rates = element.get("number", amount), [key for key in _RATES if key in element.keys]
    if len(rates) > 1 or (not rates and number is None):
        raise element.error(f"give one of {', '.join(_RATES)}, or a number")
    if end is None:
        end = math.inf if rates and number is not None else begin + DAY
    if end < begin and "begin" in element.keys:
        raise element.error("it ends before it begins; raise end")
    if end < begin or not scale:
        return iter(())
    total = None if number is None else math.ceil(round(int(number) * scale, 9))
    if not rates:
        exact = int(number or 0) * scale
        return (begin + index * (end - begin) / exact for index in range(total or 0))
    times = takewhile(end.__gt__, (begin + t for t in _waits(element, rates[0], scale, clock)))
    return islice(times, total)


def copies(scale: float, index: int) -> int:
    """Return how many vehicles the `index`th of a scaled type stands for."""
    return math.ceil(round((index + 1) * scale, 9)) - math.ceil(round(index * scale, 9))


def _waits(element: Element, key: str, scale: float, clock: random.Random) -> Iterator[float]:
    """Yield the seconds from a flow's begin to each of its departures."""
    time = 0.0
    if key == "probability":
        if (chance := element.read(key, amount)) > 1:
            raise element.error("probability is above 1; it counts for each second")
        chance, each = chance * min(scale, 1.0), max(scale, 1.0)
        for index in count() if chance else ():
            time += math.log1p(-clock.random()) // math.log1p(-chance) if chance < 1 else 0
            yield from (time for _ in range(copies(each, index)))
            time += 1
    elif key != "period":
        if rate := element.read(key, amount) * scale:
            yield from (index * 3600 / rate for index in count())
    elif element.keys[key].startswith("exp("):
        rate = element.read(key, lambda text: positive(text[4:].removesuffix(")"))) * scale
        while True:
            yield (time := time + clock.expovariate(rate))
    elif period := element.read(key, clock_time) / scale:
        yield from (index * period for index in count())
    else:
        raise element.error("period is 0; make it positive")
