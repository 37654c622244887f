"""A claim's tonnes: soil carbon, N2O and energy, from Table A4 or from the field's site."""

import polars as pl
from polars import col

from pipeline.equations import carried, equation, factors, lookup, rule
from pipeline.normalize import SHEETS
from pipeline.normalize.fields import FIELD_SHEET
from pipeline.protocols.tillage import sites
from pipeline.protocols.tillage.sites import SITES, figures_of
from schemas.columns import Kind
from schemas.tillage import ASSURANCE, COEFFICIENT_UNIT, COEFFICIENTS, TILLAGE_SITES

INPUTS = (
    *factors(COEFFICIENTS, "Table A4", *figures_of(COEFFICIENTS)),
    *factors(ASSURANCE, "Table B1", "default_assurance_pct"),
    *carried(FIELD_SHEET, "tillage_site"),
    lookup(SHEETS[TILLAGE_SITES.name], "approved", TILLAGE_SITES.key, "site_approved"),
    *carried(SITES, "shares_add_up", "no_till_reversals", "reduced_till_reversals"),
    *carried(SITES, *(term.name for term in sites.ADJUSTED)),
)


def _by_class(name: str) -> pl.Expr:
    """The column for the season's class, where `name` has {} in place of the class."""
    no_till = pl.when(col.tillage_class == "no_till").then(col(name.format("no_till")))
    return no_till.when(col.tillage_class == "reduced_till").then(col(name.format("reduced_till")))


def _coefficient(part: str) -> pl.Expr:
    return pl.coalesce(_by_class(f"site_{{}}_{part}_t_ha"), col(f"default_{part}_t_ha"))


@equation(COEFFICIENT_UNIT, "Appendix A")
def soil_t_ha() -> pl.Expr:
    """Soil carbon coefficient: the site's, else Table A4's."""
    return _coefficient("soil")


@equation(COEFFICIENT_UNIT, "Appendix A")
def n2o_t_ha() -> pl.Expr:
    """N2O coefficient: the site's, else Table A4's."""
    return _coefficient("n2o")


@equation(COEFFICIENT_UNIT, "Appendix A")
def energy_t_ha() -> pl.Expr:
    """Energy coefficient: at the site's adoption shares, else Table A4's."""
    return _coefficient("energy")


@equation("", "Appendix B")
def assurance() -> pl.Expr:
    """Share of the soil carbon that is expected to stay: from the site's reversals, else Table B1's."""
    return pl.coalesce(1 - _by_class("{}_reversals") / col.assurance_years, col.default_assurance_pct / 100)


@equation("t CO2e", "§2.5.1")
def soil_t_co2e() -> pl.Expr:
    """Carbon stored in the soil, after the allowance for reversals."""
    return col.area_ha * col.soil_t_ha * col.assurance


@equation("t CO2e", "§2.5.1")
def n2o_t_co2e() -> pl.Expr:
    """N2O avoided."""
    return col.area_ha * col.n2o_t_ha


@equation("t CO2e", "§2.5.1")
def energy_t_co2e() -> pl.Expr:
    """Emissions from energy use avoided."""
    return col.area_ha * col.energy_t_ha


@equation("t CO2e", "§2.5.1")
def net_t_co2e() -> pl.Expr:
    """The claim's reduction."""
    return col.soil_t_co2e + col.n2o_t_co2e + col.energy_t_co2e


@equation(clause="Table A4, §1.1", kind=Kind.FLAG)
def registry_basis() -> pl.Expr:
    """The year is within Table A4's period, and any site-specific figures are approved."""
    return (col.year <= col.last_registry_year) & (col.tillage_site.is_null() | col.site_approved.fill_null(False))


@rule(
    "invalid",
    "§1.1",
    "Add the site to tillage_sites, with all three adoption shares or none.",
    tested=lambda: col.tillage_site.is_not_null(),
)
def faulty_site() -> pl.Expr:
    """The field's tillage_site is not in tillage_sites, or its adoption shares do not add up to 100%."""
    return (col.tillage_site.is_not_null() & col.site_approved.is_null()) | ~col.shares_add_up.fill_null(True)
