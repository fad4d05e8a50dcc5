import pytest

from mixsim.readers.data.rows import ReadOptions
from mixsim.readers.data.table import read_table


@pytest.fixture
def table(tmp_path):
    def read(content, **options):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "data", ReadOptions(**options))

    return read
