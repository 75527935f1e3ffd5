"""When the simulator may tick."""

import math

from intersection_pdip.carla.hold import Hold


def answered(hold, now=0.0, busy=(), **sent):
    number = hold.probe()
    for node, count in sent.items():
        hold.hear(node, number, count, node in busy, now)
    return hold.over


def begun():
    hold = Hold(["center", "car"])
    hold.begin(0.0)
    return hold


def test_a_tick_in_which_nothing_happens_takes_one_probe():
    assert answered(begun(), center=0, car=0)


def test_messages_and_due_work_keep_the_hold_up_however_long_they_last():
    hold = begun()
    for count in range(1, 100):
        assert not answered(hold, 10.0 * count, center=count, car=0)
        assert 10.0 * count < hold.due < 10.0 * count + 0.1
    assert not answered(hold, busy=["car"], center=99, car=0)
    assert answered(hold, center=99, car=0)


def test_a_node_that_computes_is_waited_for_and_only_its_own_answer_counts():
    hold = begun()
    assert not answered(hold, center=1, car=0)
    number = hold.probe()
    for node, to in (
        ("car", number),
        ("car", number),
        ("stranger", number),
        ("center", number - 1),
    ):
        hold.hear(node, to, int(node == "center"), False, 0.0)
    assert (hold.over, hold.due) == (False, math.inf)
    hold.hear("center", number, 1, False, 0.0)
    assert hold.over
