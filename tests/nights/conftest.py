import pytest

from tests.support.nights import Nights


@pytest.fixture
def nights(settle, tmp_path):
    settle.configure("[inbox]\nquiet_seconds = 0\n")
    return Nights(settle, tmp_path / "inbox")
