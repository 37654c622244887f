"""A fleet's records, once checked and in metric units."""

import datetime
from dataclasses import dataclass
from dataclasses import field as default

from tests.row_by_row.units import CROPS


@dataclass
class Application:
    n_kg: float
    source: str
    eef: str
    ammonium_based: bool | None
    uan: bool
    placement: str | None
    band_pct: float | None
    date: datetime.date | None
    cool_soil: bool | None
    cover_crop: bool


@dataclass
class Energy:
    """Litres of a fuel, or kWh."""

    increase: float
    baseline_use: float | None
    kg_co2e_per_kwh: float | None


@dataclass
class Operation:
    scenario: str
    fuel: str
    horsepower: float
    hours: float | None


@dataclass
class Season:
    year: int
    crop: str | None = None
    claim: bool = True
    area_ha: float | None = None
    harvest_kg: float | None = None
    moisture_pct: float | None = None
    recommended_n_kg: float | None = None
    irrigated: bool = False
    crop_failure: bool = False
    exclude_from_baseline: bool = False
    level_4r: str | None = None
    plan_signed: bool | None = None
    soil_tested: bool | None = None
    extra_passes: float = 0
    grazed: bool = False
    straw_burned: bool = False
    short_term_no_till: bool = False
    public_funding_pct: float | None = None
    planting_date: datetime.date | None = None
    conservation_compliant: bool | None = None
    applications: list[Application] = default(default_factory=list)
    energy: dict[str, Energy] = default(default_factory=dict)
    operations: list[Operation] = default(default_factory=list)

    def n_kg(self, *sources, cover_crop=True):
        return sum(a.n_kg for a in self.applications if a.source in sources and (cover_crop or not a.cover_crop))

    @property
    def needs_applications(self):
        return CROPS[self.crop]["needs_applications"] == "yes"

    @property
    def lacks_applications(self):
        return not self.applications and self.needs_applications


@dataclass
class Enrollment:
    project_id: str | None
    start_year: int = datetime.MINYEAR
    end_year: int | None = None
    renewed: bool = False
    baseline: str | None = None
    nrcs_scenario: int | None = None
    start_date: datetime.date | None = None
    submitted_date: datetime.date | None = None

    def covers(self, year):
        return self.start_year <= year and (self.end_year is None or year <= self.end_year)


@dataclass
class Field:
    id: str
    farm: "Farm"
    area_ha: float | None = None
    area_unit: str | None = None
    ecodistrict: int | None = None
    county_fips: str | None = None
    risk_area: str | None = None
    station_id: str | None = None
    tile_drained: bool = False
    tile_year: int | None = None
    histosol: bool = False
    faults: set[str] = default(default_factory=set)
    # By protocol: every run of years, in order.
    runs: dict[str, list[Enrollment]] = default(default_factory=dict)
    # By protocol: the run with which the field started.
    enrollments: dict[str, Enrollment] = default(default_factory=dict)
    seasons: dict[int, Season] = default(default_factory=dict)

    @property
    def country(self):
        if self.county_fips:
            return "US"
        return None if self.ecodistrict is None else "CA"

    def history(self):
        return [self.seasons[year] for year in sorted(self.seasons)]

    def run_in(self, protocol, year):
        return next((run for run in reversed(self.runs[protocol]) if run.covers(year)), None)

    def enrolled_seasons(self, protocol):
        return [season for season in self.history() if self.run_in(protocol, season.year)]


@dataclass
class Farm:
    fields: list[Field] = default(default_factory=list)
    faulty: bool = False
    purchases_kg: dict[int, float] = default(default_factory=dict)
    approved_baselines: dict[tuple, float] = default(default_factory=dict)


@dataclass
class Benchmark:
    nue: float
    n_rate_lb_ac: float
    yield_lb_ac: float
    ceap_region: str | None
    estimated: bool


@dataclass
class Fleet:
    """A reference table is None if the fleet does not have it."""

    farms: dict[str, Farm] = default(default_factory=dict)
    fields: dict[str, Field] = default(default_factory=dict)
    settings: dict[str, float] = default(default_factory=dict)
    default_yields: dict[tuple, float] | None = None
    county_yields: dict[tuple, float] | None = None
    county_benchmarks: dict[tuple, Benchmark] | None = None
    reduction_factors: dict[tuple, float] | None = None
    monthly_weather: dict[tuple, tuple[float, float]] | None = None
