"""Optimal coordination of automated vehicles at junctions without signals."""

from pkgutil import extend_path

# The generated `msg` package may live in another directory than this source tree.
__path__ = extend_path(__path__, __name__)
