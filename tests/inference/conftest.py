from pathlib import Path

import pytest

import kermack as km

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def school():
    """The boarding school's model and its data."""
    return km.load(EXAMPLES / "boarding-school.epi"), km.read_cases(EXAMPLES / "boarding-school.csv")
