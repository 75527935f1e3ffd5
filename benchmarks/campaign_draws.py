"""The campaign's scenarios, each decided by its kind and its seed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from intersection_pdip.nodes.launch.processes import config_file
from intersection_pdip.safety.standby import starts_safely
from intersection_pdip.scenario import ScenarioError, parse_scenario
from intersection_pdip.scenario.types import CENTER, PERCEPTION, Scenario, Vehicle
from intersection_pdip.study import draws

Document = dict[str, Any]
Random = np.random.Generator

DISTURBANCE = {"position_noise": 0.1, "speed_noise": 0.05, "mass_error": 0.1, "actuator_lag": 0.1}
KINDS = ("listed", "traffic", "site", "mixed")
_STREAMS = {"listed": 0, "traffic": 1, "site": 2, "link": 3, "people": 4, "mixed": 5}
TURNS = {"left": 0.3, "straight": 0.4, "right": 0.3}
TYPES = {
    "lagged": {
        "model": "lagged_acceleration",
        "lag": 0.5,
        "max_acceleration": 1.5,
        "max_speed": 15,
    },
    "bus": {"model": f"{config_file('own_model.py')}:Bus", "length": 12, "width": 2.5},
}
MIXES = (
    {"car": 1.0},
    {"car": 0.7, "truck": 0.3},
    {"car": 0.5, "lagged": 0.5},
    {"car": 0.4, "lagged": 0.2, "bus": 0.3, "truck": 0.1},
)
VILLAGE = f"{config_file('village.net.xml')}:market"
OFFSETS = (0.015, 0.05, 0.09, 0.3, 2.0, 100.0)


def _traffic(random: Random, kind: str) -> Document:
    """Return a scenario without `sudden_stops` or impairments."""
    if kind == "listed":
        counts = random.integers(0, 3, 4)
        counts[random.choice(4, 2, replace=False)] |= 1
        document = draws.draw(random, counts.tolist(), (35.0, 110.0), (6.0, 19.44), 0.2)
    else:
        demand = {
            "rate": float(random.uniform(400, 1100)),
            "duration": 10,
            "seed": int(random.integers(2**31)),
            "turns": TURNS,
            "types": {"car": 0.85, "truck": 0.15},
        }
        layout = {"layout": "four_way", "approach_length": 90, "exit_length": 35}
        document = {"intersection": layout, "demand": demand}
    return document | {"horizon": {"steps": 60, "dt": 0.2}}


def _site(random: Random, maps: Sequence[str]) -> Document:
    """Return arrivals and shuttles under `sudden_stops`, without impairments."""
    junction: Document = {"approach_length": 70, "exit_length": 30, "speed_limit": 13.89}
    if random.random() < 0.3:
        file, _, name = str(random.choice(maps)).rpartition(":")
        junction |= {"map": file, "junction": name}
    mix = MIXES[random.integers(len(MIXES))]
    demand = {"rate": 1.0, "duration": 5, "seed": int(random.integers(2**31)), "types": mix}
    document: Document = {
        "intersection": junction,
        "horizon": {"steps": 25, "dt": 0.2},
        "safety": {"sudden_stops": True, "min_gap": float(random.choice([0.5, 2.0]))},
        "vehicle_types": {name: TYPES[name] for name in mix if name in TYPES},
        "demand": demand | {"turns": TURNS},
    }
    roads = parse_scenario(document, roadside=True).junction
    document["demand"]["rate"] = float(random.uniform(2500, 5000)) / len(roads.lanes)
    if random.random() < 0.3:
        lane, first = str(random.choice(roads.lanes)), float(random.uniform(0.0, 3.0))
        shuttle = {"id": "shuttle", "from": lane, "speed": 8, "enters": [first, first + 1.0]}
        behind = first + float(random.uniform(11.0, 20.0))
        follower = {"id": "follower", "from": lane, "speed": 8, "enters": behind}
        document["vehicles"] = [shuttle, follower]
    return document


def _mixed(random: Random, site: Document) -> Document:
    """Return a site's traffic with human drivers and pedestrians, under some perception."""
    demand = site["demand"] | {
        "rate": 0.7 * site["demand"]["rate"],
        "duration": 12,
        "connected": float(random.uniform(0.1, 0.9)),
        "pedestrians": float(random.choice([0, 300])),
    }
    if "map" not in site["intersection"] and random.random() < 0.4:
        demand["turns"] = {"straight": 1}
    perception = {
        "position_noise": float(random.choice([0.05, 0.15, 0.3])),
        "speed_noise": float(random.choice([0.05, 0.15, 0.3])),
        "delay": float(random.choice([0.0, 0.1, 0.3])),
        "longest_gap": float(random.choice([0.6, 1.0, 2.0])),
        "dropout": float(random.choice([0.0, 0.05, 0.3])),
        "seed": int(random.integers(2**31)),
    }
    return site | {"demand": demand, "perception": perception, "order": "optimize"}


def _mixed_faults(random: Random, plain: Scenario) -> list[Document]:
    """Return drivers who stop dead, and outages of perception."""
    faults = list[Document]()
    for _ in range(random.integers(0, 3) if plain.humans else 0):
        human = plain.humans[random.integers(len(plain.humans))]
        time = (human.arrival or 0.0) + float(random.uniform(0.0, 14.0))
        faults.append({"time": time, "brake": human.id, "duration": float(random.uniform(0.3, 8))})
    for _ in range(random.choice([0, 0, 1, 2])):
        lasts = float(random.choice([random.uniform(0.2, 3.0), random.uniform(3.0, 40.0), 1e3]))
        faults.append(
            {"time": float(random.uniform(0, 30)), "blind": PERCEPTION, "duration": lasts}
        )
        if lasts == 1e3:
            del faults[-1]["duration"]
    return faults


def _node_faults(random: Random, plain: Scenario, span: float, delay: float) -> list[Document]:
    faults = []
    vehicles = [vehicle.id for vehicle in (*plain.vehicles, *plain.arrivals)]
    for _ in range(random.integers(0, 3)):
        lane = f"lane_center/{random.choice(plain.junction.lanes)}"
        node = (CENTER, lane, str(random.choice(vehicles)))[random.integers(3)]
        fault: Document = {
            "time": float(random.uniform(0.0, span)),
            str(random.choice(["crash", "silence"])): node,
        }
        if random.random() < 0.3:  # while a period's authorities and their answers are under way
            fault["time"] = round(fault["time"] * 5) / 5 + float(random.uniform(0.0, 2.0 * delay))
        if "silence" in fault or random.random() < 0.75:
            fault["duration"] = float(random.uniform(0.1, 6.0))
        faults.append(fault)
    return faults


def _stop(random: Random, vehicle: Vehicle) -> list[Document]:
    """Return a sudden stop, anywhere or about when it crosses, and what may come with it."""
    to_middle = -vehicle.position / max(vehicle.speed, 5.0)
    share = random.uniform(0.9, 1.8) if random.random() < 0.6 else random.uniform(0.0, 2.2)
    time = (vehicle.arrival or 0.0) + float(share * to_middle)
    stop: Document = {"time": time, "brake": vehicle.id}
    faults, lasts = [stop], float(random.choice([random.uniform(0.1, 1.0), random.uniform(1, 8)]))
    if random.random() < 0.4:  # unheard, from a moment before
        kind, since = str(random.choice(["silence", "crash"])), time - float(random.uniform(0, 1))
        faults.append({"time": max(since, 0.0), kind: vehicle.id, "duration": lasts + 1.0})
    if random.random() < 0.15:
        faults.append(
            {"time": time + float(random.uniform(0, 2)), "crash": CENTER, "duration": 0.5}
        )
    if random.random() < 0.1:
        faults.append({"time": time + lasts + 3.0, "release": vehicle.id})
    else:
        stop["duration"] = lasts
    return faults


def _site_faults(random: Random, plain: Scenario, mapped: bool) -> list[Document]:
    def some() -> Vehicle:
        return plain.arrivals[random.integers(len(plain.arrivals))]

    faults = [fault for _ in range(random.integers(1, 4)) for fault in _stop(random, some())]
    if plain.visitors and random.random() < 0.5:  # from late in its first lap into its second
        since = float(random.uniform(9.0, 16.0))
        faults.append({"time": since, "silence": "shuttle", "duration": 15.0})
    if not mapped and random.random() < 0.25:  # on a map there may be a road to the right
        stray = some()
        faults.append(
            {"time": (stray.arrival or 0.0) + float(random.uniform(0, 2)), "stray": stray.id}
        )
    if random.random() < 0.35:
        faults.append(
            {
                "time": float(random.choice([0.0, random.uniform(0.0, 10.0)])),
                "clock": CENTER if random.random() < 0.1 else some().id,
                "offset": float(random.choice(OFFSETS) * random.choice([-1, 1])),
                "duration": float(random.uniform(3.0, 15.0)),
            }
        )
    return faults


def _people(seed: int, plain: Scenario) -> list[Document]:
    """Return what safety drivers and the operator do. It leaves the seed's other draws alone."""
    random, faults = np.random.default_rng([seed, _STREAMS["people"]]), list[Document]()
    for _ in range(random.integers(1, 3) if random.random() < 0.4 else 0):
        vehicle = plain.arrivals[random.integers(len(plain.arrivals))]
        to_middle = -vehicle.position / max(vehicle.speed, 5.0)
        time = (vehicle.arrival or 0.0) + float(random.uniform(0.0, 2.0) * to_middle)
        lasts = float(random.choice([random.uniform(0.05, 1.0), random.uniform(1.0, 8.0)]))
        faults.append({"time": time, "disengage": vehicle.id, "duration": lasts})
        if random.random() < 0.5:
            faults.append({"time": time, "brake": vehicle.id, "duration": lasts})
    if random.random() < 0.25:
        time, lasts = float(random.uniform(0.0, 12.0)), float(random.uniform(0.2, 8.0))
        faults.append({"time": time, "stop": CENTER, "duration": lasts})
    return faults


def draw(
    seed: int,
    kind: str = "site",
    layer: bool = True,
    loss: float | None = None,
    maps: Sequence[str] = (VILLAGE,),
    people: bool = True,
) -> Scenario:
    """Draw one run, from a start at which braking keeps the vehicles apart.

    With `loss` the network has that loss and 5 ms of delay, and nothing fails. `maps` are
    FILE:JUNCTION. Without `people` no driver disengages, and no operator stops the junction.
    """
    random = np.random.default_rng([seed, _STREAMS[kind]])
    link, wire = np.random.default_rng([seed, _STREAMS["link"]]).random(2).tolist()
    at_a_site = kind in ("site", "mixed")
    while True:
        try:
            document = _site(random, maps) if at_a_site else _traffic(random, kind)
            document["order"] = str(random.choice(["fcfs", "optimize"]))
            document = _mixed(random, document) if kind == "mixed" else document
            plain = parse_scenario(document)
        except (ScenarioError, ValueError):
            continue  # the vehicles did not fit, or none arrived
        if not (plain.vehicles or plain.arrivals):
            continue
        delay = float(random.choice([0.0, 0.002, 0.01, 0.03, random.uniform(0.0, 0.1)]))
        document["network"] = {
            "loss": float(random.choice([0.0, random.uniform(0.0, 0.5)], p=[0.1, 0.9])),
            "delay": 0.7 * delay,
            "jitter": 0.3 * delay,
            "duplication": float(random.choice([0.0, 0.1])),
            "seed": seed,
        }
        if random.random() < 0.85:
            document["disturbance"] = DISTURBANCE | {"seed": seed}
        document["faults"] = _node_faults(random, plain, 6.0 if kind == "listed" else 15.0, delay)
        if at_a_site:
            document["faults"] += _site_faults(random, plain, "map" in document["intersection"])
            document["faults"] += _people(seed, plain) if people else []
        if kind == "mixed":
            document["faults"] += _mixed_faults(random, plain)
            dawdling = float(random.choice([0.0, 0.5]))
            document["disturbance"] = document.get("disturbance", {}) | {"dawdling": dawdling}
        document["network"]["wire_delay"] = max(0.02 * (wire - 0.5), 0.0)
        if link < 0.5:
            document["network"]["radio"] = "its_g5"
        elif link < 0.6:
            document["solver"] = {"stand_ins": False}
        if loss is not None:
            document.pop("solver", None)
            document["network"] = {"loss": loss, "delay": 0.005, "jitter": 0.002, "seed": seed}
            document["faults"] = []
        if starts_safely(parse_scenario(document), realtime=False):
            document["safety"] = document.get("safety", {}) | {"layer": layer}
            return parse_scenario(document)
