"""Compiled kernels treat NaN and infinity as Python does."""

import math

import numpy as np
import pytest
import special_kernels

from intersection_pdip.native.library import Kernels


@pytest.mark.parametrize("x", [math.nan, math.inf, -math.inf, 2.0, 0.0, -3.0])
def test_a_kernel_gives_pythons_answers(x):
    compiled, interpreted = special_kernels.Work(np.zeros(8)), special_kernels.Work(np.zeros(8))
    Kernels(special_kernels, compiled).probe(x)
    special_kernels.probe(interpreted, x)
    np.testing.assert_array_equal(compiled.answers, interpreted.answers)
