"""A mark for single cases of a parametrised test."""

import pytest


def long_cases(*cases):
    """Leave these cases to `make test-long`. The test's other cases stay quick."""
    return [pytest.param(*case, marks=pytest.mark.long) for case in cases]
