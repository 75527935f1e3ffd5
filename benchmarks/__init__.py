"""Benchmarks and independent checks. Run one as `python -m benchmarks.NAME` from the checkout."""

import os

# Every solver gets one thread. The libraries read these when they are first imported.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"
