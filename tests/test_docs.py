import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import kermack as km
from kermack.cli import main

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.S | re.M)


@pytest.fixture(autouse=True)
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "line",
    [
        line
        for block in blocks("README.md", "sh")
        for line in block.splitlines()
        if line.startswith("kermack")
    ],
)
def test_the_readmes_commands_run(line):
    assert main(shlex.split(line)[1:]) == 0


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md"])
def test_the_python_examples_run(page, capsys):
    Path("example.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    runpy.run_path("example.py")
    assert capsys.readouterr().out


def test_every_public_name_exists():
    assert [getattr(km, name).__name__.split(".")[-1] for name in km.__all__] == km.__all__
