import pytest

from kermack.data import read_cases


@pytest.fixture
def read(tmp_path):
    """Read a file written from its lines, which are separated by " / "."""

    def read_lines(text, encoding="utf-8", **options):
        path = tmp_path / "notificações de março.csv"
        path.write_bytes((text.replace(" / ", "\r\n") + "\r\n").encode(encoding))
        return read_cases(path, **options)

    return read_lines
