import json
from dataclasses import dataclass

import pytest

from kermack.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        content = json.loads(self.out)
        assert isinstance(content["warnings"], list)
        return content


@pytest.fixture
def kermack(capfd, tmp_path, monkeypatch):
    """Runs the command in an empty folder. The first argument is split at spaces, and the others are not."""
    monkeypatch.chdir(tmp_path)

    def run(words, *arguments):
        status = main([*words.split(), *map(str, arguments)])
        return Outcome(status, *capfd.readouterr())

    return run
