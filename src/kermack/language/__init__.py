"""Text to Model, and back."""

from kermack.language.reading import assign, load, models, parse
from kermack.language.writing import as_source

__all__ = ["as_source", "assign", "load", "models", "parse"]
