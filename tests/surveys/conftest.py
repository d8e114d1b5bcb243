import pytest

from srb import surveys

SMALL = {"srb": [1.05, 1.2], "clusters": 12, "women": 10, "seed": 3}


@pytest.fixture
def births():
    """A small simulated DHS births file."""
    return surveys.simulate_survey(**SMALL, layout="births").drop(columns="simulated")


@pytest.fixture
def women():
    """The women's file of the same survey."""
    return surveys.simulate_survey(**SMALL).drop(columns="simulated")
