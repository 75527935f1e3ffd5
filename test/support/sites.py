"""Small scenarios of a real site, whose vehicles come unannounced and avoid nothing themselves."""

from intersection_pdip.scenario import parse_scenario

CENTER = "intersection_center"


def visitor(name, lane, enters, speed=10.0, **more):
    return {"id": name, "from": lane, "speed": speed, "enters": enters, **more}


def fault(kind, node, time, duration=None, **more):
    return {"time": time, kind: node, **({"duration": duration} if duration else {}), **more}


def site(*vehicles, faults=(), sudden=True, leader_topic=True, safety=None, **more):
    """Routes run from -60 to 25 m. A car at 10 m/s stops in 5.2 m when it brakes fully."""
    return parse_scenario(
        {
            "intersection": {"layout": "four_way", "approach_length": 60, "exit_length": 25},
            "horizon": {"steps": 25},
            "order": "fcfs",
            "safety": {"sudden_stops": sudden, **(safety or {})},
            "onboard": {"leader_topic": leader_topic, "keeps_distance": False},
            "vehicles": list(vehicles),
            "faults": list(faults),
            **more,
        }
    )
