import pytest

import pipeline
from pipeline.demo import demo_tables
from pipeline.protocols import PROTOCOLS
from tests.outputs import shown_fleet


@pytest.fixture(scope="session")
def five_protocol_run(tmp_path_factory):
    fleet = tmp_path_factory.mktemp("five")
    for name, frame in demo_tables(dict.fromkeys(PROTOCOLS, 300)).items():
        frame.write_csv(fleet / f"{name}.csv")
    (fleet / "settings.toml").write_text("[nerp-2]\ngwp_n2o = 265\n")
    return pipeline.credit(fleet, tmp_path_factory.mktemp("five-run"))


@pytest.fixture(scope="session")
def shown_run(tmp_path_factory):
    return shown_fleet.build().credit(tmp_path_factory.mktemp("shown"))
