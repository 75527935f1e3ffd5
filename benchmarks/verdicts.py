"""IPOPT's verdicts on the robustness draws, which a JSON file may keep between runs."""

import hashlib
import json
from pathlib import Path
from typing import Any

from benchmarks import ipopt
from intersection_pdip.scenario import parse_scenario
from intersection_pdip.study import draws


class Verdicts:
    """By seed: `solved`, `status`, `objective`, `iterations`, and `draw`, a hash of the draw."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._known: dict[str, dict[str, Any]] = {}
        if path is not None and path.exists():
            known = json.loads(path.read_text())
            if not isinstance(known, dict) or not all(
                isinstance(entry, dict) and "draw" in entry for entry in known.values()
            ):
                raise ValueError("it is not a file of verdicts")
            self._known = known

    def of(self, seed: int) -> dict[str, Any]:
        """Return the verdict, solving the draw unless this very one is known."""
        document = draws.robustness(seed)
        digest = hashlib.sha256(json.dumps(document).encode()).hexdigest()[:12]
        if self._known.get(str(seed), {}).get("draw") != digest:
            result = ipopt.solve(parse_scenario(document))
            self._known[str(seed)] = {
                "solved": result.solved,
                "status": result.status,
                "objective": result.objective if result.solved else None,
                "iterations": result.iterations,
                "draw": digest,
            }
            if self._path is not None:
                partial = self._path.with_name(self._path.name + ".partial")
                partial.write_text(json.dumps(self._known, indent=1))
                partial.replace(self._path)
        return self._known[str(seed)]
