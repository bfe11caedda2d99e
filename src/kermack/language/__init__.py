"""Text to Model."""

from kermack.language.reading import assign, load, models, parse

__all__ = ["assign", "load", "models", "parse"]
