"""Random messages of the five classes that go on the air."""

from dataclasses import fields

import numpy as np

from intersection_pdip.model.driver import FAR
from intersection_pdip.protocol.link_messages import PlanMatrix, Slice
from intersection_pdip.protocol.messages import CENTER, PROTOCOL, Authority, Beacon, Status
from intersection_pdip.safety.conduct import CONDUCTS
from intersection_pdip.safety.digest import MOST
from intersection_pdip.safety.promise import NEVER
from intersection_pdip.safety.waits import WAITS


def same(one, other):
    names = [field.name for field in fields(one)]
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)


def course(draws, count, dt=0.2):
    """Return the positions of a drive that may stop and go."""
    pushes = np.repeat(draws.uniform(-3.0, 2.0, count), 8)[:count]
    speeds = np.maximum(draws.uniform(0.0, 15.0) + dt * np.cumsum(pushes), 0.0)
    return draws.uniform(-150.0, 20.0) + dt * np.cumsum(speeds)


def _stamp(draws):
    return draws.choice([0.0, 1.8e9]).item() + draws.uniform(0.0, 900.0)


def _count(draws):
    return int(draws.integers(2 ** draws.integers(1, 53)))


def _flag(draws):
    return bool(draws.integers(2))


def status(draws, sender="car"):
    stamp, promise = _stamp(draws), course(draws, draws.integers(1, 60))
    return Status(
        protocol=PROTOCOL, sender=sender, channel="", stamp=stamp, sequence=_count(draws),
        answers=_count(draws), route="west_east", length=draws.uniform(3, 18), width=1.8,
        leader=str(draws.choice(["", "wägen 7"])), step=int(stamp / 0.2),
        promise=np.append(promise, promise[-1]), intent=course(draws, draws.integers(3, 100)),
        limited=_flag(draws), plan=_count(draws), tracking_error=draws.normal(),
        summary=10.0 ** draws.uniform(-9, 3, 25 * _flag(draws)), passage=_count(draws),
        reach=draws.uniform(-100, 100), conduct=CONDUCTS[draws.integers(len(CONDUCTS))],
        stops=draws.uniform(1, 9, 3), clock_error=_flag(draws) * draws.uniform(),
        junction=int(draws.integers(1, MOST)),
    )  # fmt: skip


def authority(draws, vehicle="car"):
    stamp, count = _stamp(draws), draws.integers(5)
    times = np.where(draws.random(count) < 0.3, NEVER, stamp + draws.uniform(0, 20, count))
    ceiling = np.append(course(draws, draws.integers(60)), np.full(draws.integers(3), FAR))
    return Authority(
        protocol=PROTOCOL, sender=CENTER, channel=vehicle, stamp=stamp, sequence=_count(draws),
        leader=str(draws.choice(["", "west_3"])), step=int(stamp / 0.2), ceiling=ceiling,
        gates=np.column_stack((draws.uniform(-10, 10, count), times)).ravel(),
        hold=draws.uniform(-20, 0), lease=_count(draws),
        grant_until=stamp + 0.8 if _flag(draws) else -1.0,
        clear_by=_flag(draws) * (stamp + draws.uniform(0, 30)), plan=_count(draws),
        final=_flag(draws), gone=False, passage=_count(draws), stepwise=_flag(draws),
        alarm=_flag(draws), matrix=_count(draws) - 1, junction=MOST,
        wait=str(draws.choice(WAITS)), waits_for=str(draws.choice(["", "west_3", "south_1"])),
        on_sight=bool(count % 2),
    )  # fmt: skip


def matrix(draws, sender="car", steps=100):
    def walk(quantum):
        return np.cumsum(np.rint(draws.standard_t(2, steps) * 3)) * quantum

    return PlanMatrix(
        protocol=PROTOCOL, sender=sender, channel="", passage=_count(draws),
        sequence=_count(draws), step=_count(draws), gain=walk(1 / 256), offset=walk(1 / 256),
        variance=walk(1 / 8), headroom=walk(1 / 32), braking=draws.uniform(1, 9),
        top_speed=draws.uniform(5, 40),
    )  # fmt: skip


def share(draws, vehicle="car", knots=20):
    forces = draws.choice([-1.0, 0.0, 0.0, 1.0], knots) * 10.0 ** draws.uniform(-6, 4, knots)
    return Slice(
        protocol=PROTOCOL, sender=CENTER, channel=vehicle, passage=_count(draws),
        solve=_count(draws), step=_count(draws), stride=4, forces=forces,
        positions=course(draws, knots, 0.8),
    )  # fmt: skip


def beacon(draws, sender="car"):
    return Beacon(
        protocol=PROTOCOL, sender=sender, channel="west", length=draws.uniform(3, 18),
        position=draws.uniform(-150, 0), stop=draws.uniform(-150, 0),
    )  # fmt: skip


MAKERS = {Status: status, Authority: authority, PlanMatrix: matrix, Slice: share, Beacon: beacon}
