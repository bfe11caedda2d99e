"""From case files to dated series. This package knows nothing of models."""

from kermack.data.cases import Cases
from kermack.data.places import Places
from kermack.data.reader import read_cases

__all__ = ["Cases", "Places", "read_cases"]
