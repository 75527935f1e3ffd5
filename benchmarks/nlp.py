"""A nonlinear program for CasADi's solvers, collected variable by variable and row by row."""

import casadi as ca
import numpy as np

from intersection_pdip.arrays import Floats


class Nlp:
    """The variables and rows stand in the order in which they were added."""

    def __init__(self) -> None:
        self.cost = ca.MX(0.0)
        self._variables: list[ca.MX] = []
        self._rows: list[ca.MX] = []
        self._numbers: dict[str, list[Floats]] = {
            name: [] for name in ("x0", "lbx", "ubx", "lbg", "ubg")
        }

    def variable(
        self, guess: Floats, lower: Floats | float = -np.inf, upper: Floats | float = np.inf
    ) -> ca.MX:
        """Add a matrix of variables, of the shape of its guess."""
        symbol = ca.MX.sym(f"w{len(self._variables)}", *guess.shape)
        self._variables.append(symbol)
        for name, values in (("x0", guess), ("lbx", lower), ("ubx", upper)):
            self._numbers[name].append(np.broadcast_to(values, guess.shape).ravel(order="F"))
        return symbol

    def require(self, rows: ca.MX, lower: float = 0.0) -> None:
        """Add `lower <= rows <= 0`."""
        self._rows.append(rows)
        self._numbers["lbg"].append(np.full(rows.numel(), lower))
        self._numbers["ubg"].append(np.zeros(rows.numel()))

    def expressions(self) -> dict[str, ca.MX]:
        """Return the problem as `nlpsol` takes it."""
        return {"x": ca.veccat(*self._variables), "f": self.cost, "g": ca.veccat(*self._rows)}

    def arguments(self) -> dict[str, ca.DM]:
        """Return the guess and the bounds, as a solver takes them."""
        return {name: ca.DM(np.concatenate(parts)) for name, parts in self._numbers.items()}
