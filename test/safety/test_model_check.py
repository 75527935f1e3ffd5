"""The grant protocol's model, in its quick configuration."""

import os

import pytest

from benchmarks import model_check

MISSING = model_check.missing_tools()
pytestmark = pytest.mark.skipif(
    bool(MISSING) and os.environ.get("CI") != "true",
    reason=f"the model check needs {' and '.join(MISSING)}",
)


@pytest.mark.parametrize("check", model_check.QUICK, ids=lambda check: check.name)
def test_spin_finds_what_it_should(check):
    assert model_check.search(check).found == check.expected


def test_a_search_that_is_cut_short_proves_nothing():
    bug = next(check for check in model_check.QUICK if check.expected == model_check.COLLISION)
    with pytest.raises(model_check.SearchError, match="not exhaustive"):
        model_check.search(bug, depth=10)
