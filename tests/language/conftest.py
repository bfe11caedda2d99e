import pytest

from kermack.errors import ModelError
from kermack.language import parse


@pytest.fixture
def refusal():
    """The error that a text gets."""

    def refuse(text):
        with pytest.raises(ModelError) as caught:
            parse(text)
        return caught.value

    return refuse
