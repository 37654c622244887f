import pytest

from tests.ledger.stories import Story


@pytest.fixture
def story(tmp_path):
    return Story(tmp_path)
