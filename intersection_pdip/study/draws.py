"""Seeded random `four_way` scenarios, as mappings for `parse_scenario`.

Every vehicle goes straight on. The order is first come, first served: nearest to the junction
first. It is written out as a list, so that every solver is given the same problem.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from intersection_pdip.scenario.layouts.four_way import LANES

REFERENCE_SPEED = 19.44
MIN_GAP = 2.0
_LENGTHS = {"car": 4.8, "truck": 16.5}
_ROUNDING = 0.02
"""Added to each gap, so that it stays valid when positions are rounded to centimetres."""


def draw(
    seed: int | np.random.Generator,
    per_lane: int | Sequence[int],
    distance: tuple[float, float],
    speed: tuple[float, float] = (REFERENCE_SPEED, REFERENCE_SPEED),
    truck_share: float = 0.0,
    steps: int = 100,
    gap: float = MIN_GAP,
) -> dict[str, Any]:
    """Draw vehicles uniformly among all placements with valid gaps.

    `per_lane` is one count, or one for each of `LANES`. `distance` (m, to the junction's middle)
    and `speed` (m/s) are ranges. Bumpers start at least `gap` m apart. A draw may be infeasible.
    """
    random = np.random.default_rng(seed)
    counts = [per_lane] * len(LANES) if isinstance(per_lane, int) else per_lane
    vehicles: list[dict[str, Any]] = []
    for lane, count in zip(LANES, counts, strict=True):
        types = ["truck" if random.random() < truck_share else "car" for _ in range(count)]
        distances = _distances(random, [_LENGTHS[name] for name in types], distance, gap)
        vehicles += [
            {
                "id": f"{lane[0]}{number}",
                "type": name,
                "from": lane,
                "position": -away,
                "speed": round(float(random.uniform(*speed)), 2),
                "reference_speed": REFERENCE_SPEED,
            }
            for number, (name, away) in enumerate(zip(types, distances, strict=True), start=1)
        ]
    return {
        "version": 1,
        "horizon": {"steps": steps, "dt": 0.2},
        "intersection": {"layout": "four_way", "lane_width": 3.5},
        "safety": {"min_gap": MIN_GAP, "zone_margin": 0.0},
        "vehicles": vehicles,
        "order": [entry["id"] for entry in sorted(vehicles, key=lambda entry: -entry["position"])],
    }


def robustness(seed: int) -> dict[str, Any]:
    """Draw 1 to 4 vehicles a lane, 15% of them trucks, 20 to 190 m away, at 4 to 20 m/s."""
    random = np.random.default_rng(seed)
    counts = random.integers(1, 5, len(LANES)).tolist()
    return draw(random, counts, (20.0, 190.0), (4.0, 20.0), truck_share=0.15)


def paper12(seed: int, steps: int = 100) -> dict[str, Any]:
    """Draw the paper's example: 3 cars a lane, 80 to 120 m away, at 70 km/h."""
    return draw(seed, 3, (80.0, 120.0), steps=steps)


def study16(seed: int, gap: float = MIN_GAP) -> dict[str, Any]:
    """Draw a case of the paper's study: 4 cars a lane, 50 to 150 m away, at 70 km/h."""
    return draw(seed, 4, (50.0, 150.0), gap=gap)


def stream(seed: int, per_lane: int) -> dict[str, Any]:
    """Draw any number of cars a lane at 70 km/h, from 80 m away, 25 m apart on average.

    That fills the zones two thirds of the time. Far cars cross beyond the horizon.
    """
    return draw(seed, per_lane, (80.0, 80.0 + 25.0 * per_lane))


def _distances(
    random: np.random.Generator, lengths: Sequence[float], span: tuple[float, float], gap: float
) -> list[float]:
    """Return rising distances: the gaps that the lengths need, and the rest shared at random."""
    halves = np.asarray(lengths) / 2
    packed = np.concatenate([[0.0], np.cumsum(halves[:-1] + halves[1:] + gap + _ROUNDING)])
    spare = span[1] - span[0] - packed[-1]
    if spare < 0:
        raise ValueError(f"{len(lengths)} vehicles do not fit between {span[0]} and {span[1]} m")
    shares = np.sort(random.uniform(0.0, spare, len(lengths)))
    return [round(float(away), 2) for away in span[0] + packed + shares]
