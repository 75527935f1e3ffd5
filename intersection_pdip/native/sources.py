"""Finds the source text that a kernel module's machine code depends on."""

import inspect
import re
import sys
from functools import cache
from pathlib import Path
from types import ModuleType

_IMPORT = re.compile(rb"^from (intersection_pdip\.[\w.]+) import", re.MULTILINE)


@cache
def sources(module: ModuleType) -> dict[str, bytes]:
    """Return, by name, the text of a module and of the package's modules that it uses."""
    found: dict[str, bytes] = {}
    waiting = [module]
    while waiting:
        next_module = waiting.pop()
        if next_module.__name__ in found:
            continue
        found[next_module.__name__] = text = Path(str(next_module.__file__)).read_bytes()
        # An imported constant is compiled in, and only the text says where it came from.
        names = [name.decode() for name in _IMPORT.findall(text)]
        names += [value.__name__ for value in vars(next_module).values() if inspect.ismodule(value)]
        waiting += [sys.modules[name] for name in names if _is_compiled(name)]
    return found


def _is_compiled(name: str) -> bool:
    """Leave out other libraries, and the modules that only load kernels or give them data."""
    package, _, inside = name.partition(".")
    if package != "intersection_pdip" or inside.startswith(("native.", "scenario.")):
        return False
    return not hasattr(sys.modules[name], "__path__")  # a package holds whatever was imported
