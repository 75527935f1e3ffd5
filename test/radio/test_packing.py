"""Seeded random messages through the packing: what may be lost, which way, and what may not."""

import random
import zlib
from dataclasses import fields, replace

import numpy as np
import pytest
from radio_messages import MAKERS, authority, same, status

from intersection_pdip.model.driver import FAR
from intersection_pdip.protocol.link_messages import PlanMatrix, Slice
from intersection_pdip.protocol.messages import Authority, Beacon, Status
from intersection_pdip.radio.digits import Damaged
from intersection_pdip.radio.frames import LONGEST, Record, read_frame, write_frame
from intersection_pdip.radio.packing import WAYS, pack, unpack
from intersection_pdip.safety.bounds import ROUNDING
from intersection_pdip.safety.promise import NEVER


def through(message):
    return unpack(type(message), pack(message), message.sender, message.channel)


def pairs(kind, count=300):
    draws = np.random.default_rng(1)
    return [(sent, through(sent)) for sent in (MAKERS[kind](draws) for _ in range(count))]


def assert_below(got, sent, most):
    assert np.shape(got) == np.shape(sent)
    assert np.all(got <= sent) and np.all(np.subtract(sent, got) <= most * (1 + 1e-3))


def assert_rest_exact(sent, got, *rounded):
    assert same(sent, replace(got, **{name: getattr(sent, name) for name in rounded}))


def test_a_status_promises_no_more_and_ends_exactly():
    for sent, got in pairs(Status):
        assert_below(got.promise, sent.promise, 0.01)
        assert got.promise[-1] == got.promise[-2] == sent.promise[-1]
        assert min(np.diff(got.promise).min(), np.diff(got.intent).min()) >= 0.0
        assert np.abs(got.intent - sent.intent).max() <= 5.001e-4
        assert_below(sent.summary, got.summary, 1.2e-7 * np.abs(sent.summary))
        assert_rest_exact(sent, got, "promise", "intent", "summary")


def test_an_authority_allows_no_more():
    for sent, got in pairs(Authority):
        assert_below(got.ceiling, sent.ceiling, 0.01)
        assert_below(got.ceiling[-1:], sent.ceiling[-1:], ROUNDING)
        assert np.array_equal(got.ceiling == FAR, sent.ceiling == FAR)
        assert np.all(np.diff(got.ceiling) >= 0.0)
        assert_below(got.gates[::2], sent.gates[::2], 0.01)
        assert_below(sent.gates[1::2], got.gates[1::2], 0.005)
        assert np.array_equal(got.gates == NEVER, sent.gates == NEVER)
        assert_below(got.hold, sent.hold, 0.01)
        assert_below(got.clear_by, sent.clear_by, 0.1)
        assert_rest_exact(sent, got, "ceiling", "gates", "hold", "clear_by")


def test_values_next_to_a_step_are_rounded_the_cautious_way_and_stay_in_order():
    sent, steps = authority(np.random.default_rng(2)), np.arange(-9000, 9000, 7) / 100
    for way in (-np.inf, np.inf):
        near = np.nextafter(steps, way)
        assert_below(through(replace(sent, ceiling=near)).ceiling, near, 0.01)
        for value in near[::20].tolist():
            got = through(replace(sent, hold=value, gates=np.array([value, abs(value)])))
            assert max(got.hold, got.gates[0]) <= value and got.gates[1] >= abs(value)
    for step in steps[::20].tolist():
        before, last = through(replace(sent, ceiling=np.array([step, step + 1e-9]))).ceiling
        assert before <= min(last, step)


def test_a_matrix_loses_nothing():
    assert all(same(sent, got) for sent, got in pairs(PlanMatrix))


def test_a_slice_keeps_centimetres_three_digits_and_its_zeros():
    for sent, got in pairs(Slice):
        assert np.abs(got.positions - sent.positions).max() <= 5.001e-3
        assert np.all(np.abs(got.forces - sent.forces) <= 3e-3 * np.abs(sent.forces))
        assert_rest_exact(sent, got, "positions", "forces")
    one = np.zeros(40)
    one[30] = 2.0
    assert len(pack(replace(sent, forces=one))) <= len(pack(replace(sent, forces=one[:0]))) + 4


def test_a_beacon_stops_no_further():
    for sent, got in pairs(Beacon):
        assert_below(got.stop, sent.stop, 0.01)
        assert_rest_exact(sent, got, "stop")


@pytest.mark.parametrize("kind", MAKERS)
@pytest.mark.parametrize("absurd", [np.nan, np.inf, -np.inf, 1e300, -1e200])
def test_absurd_numbers_arrive_for_the_checks_to_drop(kind, absurd):
    draws = np.random.default_rng(3)
    for _ in range(5):
        sent = MAKERS[kind](draws)
        for name, value in ((field.name, getattr(sent, field.name)) for field in fields(sent)):
            if isinstance(value, float):
                got = getattr(through(replace(sent, **{name: absurd})), name)
                assert np.array_equal(got, absurd, equal_nan=True), name
            for place in (0, -1) if isinstance(value, np.ndarray) and len(value) else ():
                values = value.copy()
                values[place] = absurd
                got = getattr(through(replace(sent, **{name: values})), name)
                assert np.array_equal(got[place], absurd, equal_nan=True), name


@pytest.mark.parametrize("size", [0, 1, 2, 3, 5000])
def test_arrays_of_any_size_keep_it(size):
    draws = np.random.default_rng(4)
    for make in MAKERS.values():
        sent = make(draws)
        arrays = [f.name for f in fields(sent) if isinstance(getattr(sent, f.name), np.ndarray)]
        got = through(replace(sent, **{name: np.full(size, 2.0) for name in arrays}))
        assert all(np.array_equal(getattr(got, name), np.full(size, 2.0)) for name in arrays)


@pytest.mark.parametrize("change", [{"conduct": "odd"}, {"step": 2**63}, {"plan": float("inf")}])
def test_what_has_no_form_is_refused(change):
    with pytest.raises(ValueError):
        pack(replace(status(np.random.default_rng(5)), **change))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", MAKERS)
def test_damaged_bytes_raise_nothing_else(kind):
    draws, pick, refused = np.random.default_rng(6), random.Random(6), 0
    for _ in range(20):
        data = pack(MAKERS[kind](draws))
        for size in range(0, len(data), 3):
            with pytest.raises(Damaged):
                unpack(kind, data[:size], "", "")
        for _ in range(60):
            changed, at = bytearray(data), pick.randrange(len(data))
            changed[at : at + pick.randrange(3)] = pick.choice((pick.randbytes(2), b"\xff" * 9))
            try:
                unpack(kind, bytes(changed), "", "")
            except Damaged:
                refused += 1
    assert refused > 100


def test_every_class_is_tested_here_and_keeps_its_number_in_a_frame():
    assert set(MAKERS) == set(WAYS), "add it to MAKERS in radio_messages.py"
    assert list(WAYS)[:5] == [PlanMatrix, Status, Slice, Authority, Beacon]
    records = [Record(kind, "car", b"data") for kind in WAYS]
    assert read_frame(write_frame(records, {}, 0.01)).channels["car"].records == records


def test_a_frame_that_is_cut_short_or_inflates_too_far_is_damaged():
    draws = np.random.default_rng(7)
    records = [Record(Authority, f"car{n}", pack(authority(draws))) for n in range(5)] * 2
    data = write_frame(records, {}, 0.03)
    assert data[0] & 1 and len(read_frame(data).channels) == 5
    bomb = zlib.compressobj(9, zlib.DEFLATED, -12)
    # Its records are well formed: only their number is wrong.
    bomb = data[:2] + bomb.compress(b"\x10\x00" * (LONGEST * 30)) + bomb.flush()
    for bad in (*(data[:size] for size in range(len(data))), data + b"x", bomb):
        with pytest.raises(Damaged):
            read_frame(bad)
