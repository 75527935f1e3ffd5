"""One 100-stage Riccati sweep (2 states, 2 inputs), compiled by Numba and by CasADi's C generation.

Both compile the same scalar Python function, and are checked against NumPy's matrix algebra. Run
times are taken inside compiled loops, without Python's call overhead. It needs `numba` and `cc`.
"""

import ctypes
import subprocess
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import casadi as ca
import numba
import numpy as np

from intersection_pdip.arrays import Floats

STAGES = 100
SWEEPS = 1000
Sweeps = Callable[[Floats, Floats], object]
"""(data [STAGES, 14], out [3]): runs `SWEEPS` sweeps, and leaves the first cost-to-go in `out`."""

_C_LOOP = f"""
void sweeps(const double *data, double *out) {{
  static double work[WORK];
  for (int n = 0; n < {SWEEPS}; n++) {{
    double p[3] = {{1, 0, 1}};
    for (int k = {STAGES} - 1; k >= 0; k--) {{
      const double *arg[2] = {{data + 14 * k, p}};
      double *res[1] = {{out}};
      stage(arg, res, 0, work, 0);
      for (int i = 0; i < 3; i++) p[i] = out[i];
    }}
  }}
}}
"""


def stage(d: Any, p: Any) -> tuple[Any, Any, Any]:
    """Step the cost-to-go back. `d` holds A and B by rows, then the triangles of Q and R."""
    pa00, pa01 = p[0] * d[0] + p[1] * d[2], p[0] * d[1] + p[1] * d[3]
    pa10, pa11 = p[1] * d[0] + p[2] * d[2], p[1] * d[1] + p[2] * d[3]
    pb00, pb01 = p[0] * d[4] + p[1] * d[6], p[0] * d[5] + p[1] * d[7]
    pb10, pb11 = p[1] * d[4] + p[2] * d[6], p[1] * d[5] + p[2] * d[7]
    h00 = d[11] + d[4] * pb00 + d[6] * pb10
    h01 = d[12] + d[4] * pb01 + d[6] * pb11
    h11 = d[13] + d[5] * pb01 + d[7] * pb11
    g00, g01 = d[4] * pa00 + d[6] * pa10, d[4] * pa01 + d[6] * pa11
    g10, g11 = d[5] * pa00 + d[7] * pa10, d[5] * pa01 + d[7] * pa11
    inverse = 1.0 / (h00 * h11 - h01 * h01)
    k00, k01 = (h11 * g00 - h01 * g10) * inverse, (h11 * g01 - h01 * g11) * inverse
    k10, k11 = (h00 * g10 - h01 * g00) * inverse, (h00 * g11 - h01 * g01) * inverse
    return (
        d[8] + d[0] * pa00 + d[2] * pa10 - g00 * k00 - g10 * k10,
        d[9] + d[0] * pa01 + d[2] * pa11 - g00 * k01 - g10 * k11,
        d[10] + d[1] * pa01 + d[3] * pa11 - g01 * k01 - g11 * k11,
    )


def with_numba() -> Sweeps:
    """Compile the sweep with Numba."""
    compiled_stage = numba.njit(stage, error_model="numpy", inline="always")

    def sweeps(data: Floats, out: Floats) -> None:
        for _ in range(SWEEPS):
            p = (1.0, 0.0, 1.0)
            for k in range(STAGES - 1, -1, -1):
                p = compiled_stage(data[k], p)
                out[0], out[1], out[2] = p

    compiled: Sweeps = numba.njit("void(f8[:, ::1], f8[::1])", error_model="numpy")(sweeps)
    return compiled


def with_casadi() -> Sweeps:
    """Generate C for one stage with CasADi, and compile it with a loop around it."""
    d, p = ca.SX.sym("d", 14), ca.SX.sym("p", 3)
    function = ca.Function("stage", [d, p], [ca.vertcat(*stage(d, p))])
    generator = ca.CodeGenerator("sweep")
    generator.add(function)
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(folder, "sweep.c"), Path(folder, "sweep.so")
        source.write_text(generator.dump() + _C_LOOP)
        flags = ["-O2", "-fPIC", "-shared", "-fno-semantic-interposition"]
        work = f"-DWORK={function.sz_w() + 1}"
        subprocess.run(["cc", *flags, work, str(source), "-o", str(library)], check=True)
        compiled = ctypes.CDLL(str(library)).sweeps
    compiled.argtypes, compiled.restype = [np.ctypeslib.ndpointer(np.float64)] * 2, None
    return compiled


def _expected(data: Floats) -> Floats:
    p, symmetric = np.eye(2), np.array([[0, 1], [1, 2]])
    for d in data[::-1]:
        a, b, q, r = d[:4].reshape(2, 2), d[4:8].reshape(2, 2), d[8 + symmetric], d[11 + symmetric]
        p = q + a.T @ p @ a - a.T @ p @ b @ np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a)
    return p[np.triu_indices(2)]


def main() -> None:
    """Run the benchmark."""
    typical = np.array([1, 0.2, 0, 1, 0.02, -0.02, 0.2, -0.2, 1, 0, 1, 1, 0, 1])
    data = typical + np.random.default_rng(0).normal(0.0, 0.01, (STAGES, typical.size))
    for name, build in (("Numba", with_numba), ("CasADi and cc", with_casadi)):
        began = time.perf_counter()
        sweeps = build()
        compiling = time.perf_counter() - began
        out = np.zeros(3)
        names = {"sweeps": sweeps, "data": data, "out": out}
        best = min(timeit.repeat("sweeps(data, out)", globals=names, number=1, repeat=50))
        np.testing.assert_allclose(out, _expected(data), rtol=1e-9)
        print(f"{name}: {1e6 * best / SWEEPS:.2f} µs a sweep, compiled in {compiling:.2f} s")


if __name__ == "__main__":
    main()
