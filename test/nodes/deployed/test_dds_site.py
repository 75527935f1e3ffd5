"""Vehicles that stall, stop, stray and die, played by the test against the real nodes."""

import math
from contextlib import ExitStack

import pytest
from dds_site import (
    CRUISE,
    FAR_AWAY,
    FULL_BRAKING,
    JUNCTION,
    LAG,
    ROUTE_END,
    PlanCar,
    Site,
    clearance,
)
from dds_support import open_domain, wait_for
from diagnostic_msgs.msg import DiagnosticStatus

from intersection_pdip.nodes.launch.hosts import roadside_processes

SLOW, FAST = ("west", 9.0), ("west", 13.8)
CROSSING, ONCOMING = ("south", CRUISE), ("east", CRUISE)
ENTRY = -85.0
"""m, just before the routes start."""
NO_OBSTACLES = (DiagnosticStatus.OK, {})


@pytest.fixture(scope="module")
def shared():
    """The cases share their nodes, so each vehicle drives several laps."""
    with ExitStack() as stack:
        yield stack, []


@pytest.fixture
def site(shared, tmp_path_factory, request):
    stack, sites = shared
    if not sites:
        domain = stack.enter_context(open_domain(tmp_path_factory.mktemp("site")))
        sites.append(Site(domain, *stack.enter_context(domain.observer())))
    failures = request.session.testsfailed
    yield sites[0]
    if request.session.testsfailed > failures:  # its wreckage must not fail the next case
        sites.clear()
        stack.close()


def stop_across_the_crossing_lane(site, car, stop):
    car.place(ENTRY)
    site.run_until(lambda: car.position + car.speed * (LAG + car.speed / 2 / FULL_BRAKING) > 1.5)
    stop()
    site.run_until(lambda: car.speed == 0.0)
    assert 0.0 < car.position < 4.0


def assert_waits(site, car, seconds):
    """It comes to rest near the junction, and stays out of it."""
    site.run_until(lambda: car.speed < 0.1)
    site.run(seconds)
    assert car.speed < 0.1 and -30.0 < car.position < -5.9, site


def test_a_car_that_stalls_in_the_junction_is_named_and_waited_for(site):
    stalling, crossing = site.cars(slow=SLOW, crossing=CROSSING)
    stop_across_the_crossing_lane(site, stalling, lambda: setattr(stalling, "stalled", True))
    site.run(10.0)
    crossing.place(ENTRY)
    assert_waits(site, crossing, 3.0)
    level, obstacles = site.obstacles()
    assert level == DiagnosticStatus.WARN and list(obstacles) == ["slow"]
    assert "does not move" in obstacles["slow"] and "1 waiting" in obstacles["slow"]

    stalling.stalled = False
    site.see_through(stalling, crossing)
    assert site.obstacles() == NO_OBSTACLES


@pytest.mark.parametrize("tailgating", [False, True], ids=["closing_up", "tailgating"])
def test_a_close_follower_does_not_touch_a_leader_that_brakes_fully(site, tailgating):
    leader, follower = site.cars(slow=SLOW, fast=FAST)
    leader.place(ENTRY)
    follower.place(ENTRY - (12.0 if tailgating else 25.0))
    site.run_until(lambda: leader.position > -12.0)
    # It wants to be much faster, and only the set-points hold it back.
    assert follower.commanded and follower.speed < FAST[1] - 2.0
    if not tailgating:  # how hard a tailgater is braked depends on when it is taken over
        assert follower.speed > 7.0 and clearance(leader, follower) < 25.0

    leader.stalled = True
    site.run_until(lambda: leader.speed == 0.0)
    site.run(4.0)
    assert clearance(leader, follower) > 1.5
    leader.stalled = False
    site.see_through(leader, follower)


@pytest.mark.parametrize("position", [-FAR_AWAY, FAR_AWAY], ids=["coming", "going"])
def test_a_gap_in_odometry_far_away_gives_no_command(site, position):
    (car,) = site.cars(slow=SLOW)
    car.place(position)
    site.run(1.0)
    car.located, until = False, site.now + 3.0
    site.run_until(lambda: car.commanded or site.now > until)
    assert not car.commanded
    car.park()


def test_a_car_first_seen_on_the_exit_is_not_braked(site):
    (car,) = site.cars(newcomer=SLOW)
    car.place(8.0)
    car.on_road = False  # until its first odometry has arrived, it could be anywhere
    site.run_until(lambda: not car.commanded, within=1.0)
    car.on_road = True
    site.run_until(lambda: car.commanded or car.position > ROUTE_END + 10.0)
    assert not car.commanded and car.speed == CRUISE
    site.see_through(car)
    site.run(0.5)
    site.kill(car)


def test_a_car_that_turns_off_is_handed_back_and_its_lane_goes_on(site):
    straying, follower = site.cars(slow=SLOW, fast=FAST)
    straying.place(ENTRY)
    follower.place(ENTRY - 25.0)
    site.run_until(lambda: straying.position > -45.0)
    assert straying.commanded and follower.commanded

    straying.curvature, turned = -1 / 12, site.now
    site.run_until(lambda: straying.yaw < -math.pi / 2)
    straying.curvature = 0.0
    site.run_until(lambda: not straying.commanded, within=turned + 5.0 - site.now)
    site.run_until(lambda: straying.commanded or follower.position > ROUTE_END)
    assert not straying.commanded
    site.see_through(follower)
    assert site.obstacles() == NO_OBSTACLES
    straying.park()


def test_a_program_for_the_released_state_and_command_gets_through(site):
    (crossing,) = site.cars(crossing=CROSSING)
    (car,) = site.cars(PlanCar, released=("west", CRUISE))
    # Left alone, the two would meet.
    car.place(-80.0)
    crossing.place(-83.5)
    site.see_through(car, crossing)
    assert {command.protocol for command in car.commands} == {1}
    assert {command.mode for command in car.commands} <= {"optimal", "local", "standby"}
    assert car.planned
    assert site.obstacles() == NO_OBSTACLES
    site.kill(car)


def test_a_dead_vehicle_blocks_its_conflicts_over_a_restart_until_it_is_released(site):
    dead, crossing, oncoming = site.cars(dead=SLOW, crossing=CROSSING, oncoming=ONCOMING)
    stop_across_the_crossing_lane(site, dead, lambda: site.kill(dead))
    crossing.place(ENTRY)
    oncoming.place(ENTRY - 30.0)
    site.see_through(oncoming)
    assert_waits(site, crossing, 1.0)

    site.restart_center()
    oncoming.place(ENTRY)  # shows that the new center does grant crossings
    site.see_through(oncoming)
    assert_waits(site, crossing, 1.0)
    level, obstacles = site.obstacles()
    assert level == DiagnosticStatus.WARN and list(obstacles) == ["dead"]
    assert "is silent" in obstacles["dead"]

    status, output = site.release("crossing")
    assert status == 1 and "crossing is still reporting" in output
    status, output = site.release("nobody")
    assert status == 1 and "knows no vehicle nobody" in output
    assert_waits(site, crossing, 2.0)

    dead.park()
    status, output = site.release("dead")
    assert status == 0 and "dead" in output
    assert "on west_east, is released" in site.domain.output()
    site.see_through(crossing)
    assert site.obstacles() == NO_OBSTACLES
    assert list((site.domain.folder / "state" / "intersection_pdip").glob("center-*.json"))


def start_center(domain, memory):
    (process,) = roadside_processes(JUNCTION, "none", memory=str(memory))
    return domain.node(process)


def test_a_damaged_memory_is_set_aside_with_a_warning(tmp_path):
    memory, damaged = tmp_path / "memory.json", '{"protocol": 2, "vehicles": [{"sta'
    memory.write_text(damaged)
    with open_domain(tmp_path) as domain:
        center = start_center(domain, memory)
        wait_for(lambda: center.poll() is not None or "no grant" in domain.output())
        wait_for(lambda: center.poll() is not None or memory.exists())
        assert center.poll() is None, domain.output()
    (kept,) = tmp_path.glob("memory.json.unused-*")
    (warning,) = (line for line in domain.output().splitlines() if "[WARN]" in line)
    assert "damaged" in warning and str(kept) in warning
    assert kept.read_text() == damaged != memory.read_text()


def test_a_memory_that_cannot_be_written_is_a_clear_error(tmp_path):
    (tmp_path / "file").touch()  # permissions would not stop root
    memory = tmp_path / "file" / "memory.json"
    with open_domain(tmp_path) as domain:
        center = start_center(domain, memory)
        wait_for(lambda: center.poll() is not None)
    assert center.returncode == 2
    (line,) = domain.output().splitlines()
    assert f"cannot keep the center's memory in {memory}" in line and "memory:=FILE" in line
