"""A compiled kernel does what its Python does, or is refused with its line."""

import pickle
from array import array

import numpy as np
import pytest
import varied_kernels

from intersection_pdip.native.arithmetic import Unsupported
from intersection_pdip.native.library import Kernels
from intersection_pdip.native.translate import kernel_module


@pytest.mark.parametrize("function", varied_kernels.OF_NUMBERS, ids=lambda f: f.__name__)
def test_a_kernel_does_what_its_python_does(function):
    for seed in range(40):
        x, y = 3.0 * np.random.default_rng(seed).normal(size=2)
        compiled, interpreted = (varied_kernels.fresh(seed, columns=1 + seed) for _ in range(2))
        result = getattr(Kernels(varied_kernels, compiled), function.__name__)(x, y)
        assert result == pytest.approx(function(interpreted, x, y), rel=1e-12, abs=1e-12)
        for ours, pythons in zip(compiled, interpreted, strict=True):
            if ours.dtype.names:
                ours, pythons = np.frombuffer(ours), np.frombuffer(pythons)
            np.testing.assert_allclose(ours, pythons, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("arguments", [(), (1.0,), (1.0, 2.0, 3.0), (1.0, "2"), (None, 2.0)])
def test_wrong_arguments_raise_and_run_nothing(arguments):
    work = varied_kernels.fresh(0, columns=5)
    with pytest.raises(TypeError):
        Kernels(varied_kernels, work).whole_numbers(*arguments)
    assert not work.answers.any()


@pytest.mark.parametrize(
    "row",
    [
        np.arange(5.0),
        np.arange(9.0)[2:5],
        np.zeros(0),
        np.frombuffer(np.arange(3.0).tobytes()),
        np.frombuffer(array("d")),
        np.frombuffer(array("d", [1.0, 2.0])),
        pickle.loads(pickle.dumps(np.arange(3.0))),
    ],
)
def test_a_kernel_reads_the_rows_that_it_is_passed(row):
    work, other = varied_kernels.fresh(0, columns=5), np.array([2.0, 3.0, 5.0, 7.0])
    result = Kernels(varied_kernels, work).weigh(row, -1.0, other)
    assert result == -row[:4] @ other[: len(row)]
    assert work.answers[0] == len(row)


@pytest.mark.parametrize(
    "row",
    [
        None,
        1.0,
        [1.0],
        array("d", [1.0]),
        np.float64(1.0),
        np.ones(()),
        np.ones((2, 2)),
        np.ones(6)[::2],
        np.ones(3)[::-1],
        np.ones(3, np.float32),
        np.ones(3, np.int64),
        np.ones(3, np.dtype(float).newbyteorder()),
        np.zeros(17, np.uint8)[1:].view(float),
    ],
)
def test_anything_but_a_plain_row_of_floats_raises_and_runs_nothing(row):
    work = varied_kernels.fresh(0, columns=5)
    with pytest.raises(TypeError):
        Kernels(varied_kernels, work).weigh(np.ones(2), 1.0, row)
    assert not work.answers.any()


def changes_a_type(w, x):
    count = 0
    count = count + x
    return count


def raises(w, x):
    w.answers[0] = x
    raise ValueError


def iterates(w, x):
    w.answers[0] = x
    for each in w.answers:
        x += each


def names_no_array(w, x):
    w.answers[0] = x
    return w.other[0]


def makes_a_list(w, x):
    w.answers[0] = x
    return [x][0]


def allocates(w, x):
    w.answers[0] = x
    return np.zeros(len(w.answers))[0]


@pytest.mark.parametrize(
    "function", [changes_a_type, raises, iterates, names_no_array, makes_a_list, allocates]
)
def test_more_of_python_is_refused_with_its_line(function):
    with pytest.raises(Unsupported) as caught:
        kernel_module([function], {"answers": (0, np.dtype(float), 1)}, ())
    assert caught.value.args[0] == f"{__file__}:{function.__code__.co_firstlineno + 2}"
