"""A model from one kind of file to another."""

from __future__ import annotations

import os
from pathlib import Path

from kermack.errors import InputError
from kermack.files import write_file
from kermack.language import sbml
from kermack.language.reading import load
from kermack.language.writing import as_source
from kermack.messages import _
from kermack.model import Model


def convert(source: Model | str | os.PathLike[str], target: str | os.PathLike[str]) -> Model:
    """Write a model, a file or a built-in model in the format that the suffix of `target` names."""
    writers = {".epi": as_source} | dict.fromkeys(sbml.SUFFIXES, sbml.as_sbml)
    suffix = Path(target).suffix.lower()
    if suffix not in writers:
        raise InputError(
            _(
                "a model cannot be written as {name}; end the name in one of {suffixes}",
                name=suffix or Path(target).name,
                suffixes=", ".join(writers),
            )
        )
    model = source if isinstance(source, Model) else load(source)
    write_file(target, writers[suffix](model))
    return model
