import pytest

from tests.ledger.stories import Story
from tests.outputs.unverified import taken_as_verified


@pytest.fixture(autouse=True)
def _verified(request):
    """Take each run as verified, but in the tests that are marked `verifies`."""
    if request.node.get_closest_marker("verifies"):
        yield
        return
    with taken_as_verified():
        yield


@pytest.fixture
def story(tmp_path):
    return Story(tmp_path)
