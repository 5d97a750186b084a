import pytest

from tests.support.processes import marked, new_marker


@pytest.fixture
def marker():
    word = new_marker()
    yield word
    survivors = marked(word)
    for process in survivors:
        process.kill()
    assert not survivors
