import pytest

from fieldapp.processing.reading import ReadOptions, read_file


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as the file `day.csv`."""

    def read_content(content, **options):
        path = tmp_path / "day.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, ReadOptions(**options))

    return read_content
