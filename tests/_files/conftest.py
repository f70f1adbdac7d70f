import pytest

from skvario._files import load_table


@pytest.fixture
def load(tmp_path):
    def load(content, **kwargs):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_table(path, **kwargs)

    return load
