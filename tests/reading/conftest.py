import pytest

from jaxtail._reading import ReadOptions, Roles, read_file


@pytest.fixture
def read(tmp_path):
    def read(content, *, options=None, **roles):
        path = tmp_path / "claims"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(str(path), Roles(**roles), ReadOptions(**(options or {})))

    return read
