import os

import pytest
from hypothesis import settings

from tests.outputs import plain_fleet

os.environ["NITROLEDGER_TRACEBACK"] = "1"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def plain_run(tmp_path_factory):
    return plain_fleet.build().credit(tmp_path_factory.mktemp("plain [1]"))
