"""Fixtures of the OpenDRIVE tests."""

import pytest


@pytest.fixture
def without_carla(monkeypatch):
    """Leave the second reader out, as where the extra is not installed."""
    monkeypatch.setattr(
        "intersection_pdip.scenario.maps.opendrive.fidelity.carla_lanes", lambda *_: {}
    )
