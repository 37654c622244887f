import gzip

import polars as pl
import pytest

from pipeline import NitroledgerError
from tests.intake.saving import read

WEB = ("Program", "Year", "Period", "Geo Level", "State ANSI", "County ANSI", "Data Item", "Domain", "Value")
API = (
    *("source_desc", "year", "reference_period_desc", "agg_level_desc", "state_fips_code", "county_code"),
    *("short_desc", "domain_desc", "Value"),
)
CORN = "CORN, GRAIN - YIELD, MEASURED IN BU / ACRE"


def line(county="47", item=CORN, value="150.5", program="SURVEY", period="YEAR", level="COUNTY", domain="TOTAL"):
    return (program, "2021", period, level, "1", county, item, domain, value)


def saved(folder, names, lines, separator=",", pack=bytes):
    text = pl.DataFrame(lines, schema=names, orient="row").write_csv(separator=separator)
    (folder / "download").write_bytes(pack(text.encode()))
    return folder / "download"


@pytest.mark.parametrize(
    ("names", "separator", "pack"),
    [(WEB, ",", bytes), (API, ",", bytes), (tuple(map(str.upper, API)), "\t", gzip.compress)],
)
def test_only_final_county_yields_are_taken(tmp_path, names, separator, pack):
    lines = [
        line(),
        line("049", value="   (D)"),
        line("051", value="0"),
        line(item="COTTON, UPLAND - YIELD, MEASURED IN LB / ACRE", value="1,020"),
        *(line(county) for county in ("", "998")),
        line(item=CORN.replace("GRAIN", "GRAIN, IRRIGATED")),
        line(item="WHEAT, WINTER - YIELD, MEASURED IN BU / NET PLANTED ACRE"),
        *(line(program="CENSUS"), line(period="YEAR - AUG FORECAST"), line(level="STATE"), line(domain="AREA")),
    ]
    rows, findings = read(saved(tmp_path, names, lines, separator, pack), "county_yields")
    assert rows.rows() == [
        (2, "01047", "corn_grain", 2021, 150.5, "bu/ac"),
        (3, "01049", "corn_grain", 2021, None, "bu/ac"),
        (4, "01051", "corn_grain", 2021, None, "bu/ac"),
        (5, "01047", "cotton", 2021, 1020, "lb/ac"),
    ]
    assert findings.is_empty()


def test_a_state_file_says_what_it_lacks(tmp_path):
    with pytest.raises(NitroledgerError, match="holds no county yield"):
        read(saved(tmp_path, WEB, [line("", level="STATE")]), "county_yields")
