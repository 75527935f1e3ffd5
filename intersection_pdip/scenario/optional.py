"""Imports the packages that only turns and maps need."""

import importlib
from typing import Any

from intersection_pdip.scenario.errors import ScenarioError


def require(module: str, purpose: str, package: str | None = None) -> Any:
    """Return a module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        name = package or module
        raise ScenarioError(
            f"{purpose} needs the package {name}; run pip install {name}, "
            "or install intersection_pdip[all]"
        ) from None
