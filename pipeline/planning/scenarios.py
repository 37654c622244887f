"""Rewrites some farms' typed records: enrolled another way, or with less synthetic N."""

from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations import Match, Tables, exact_sum, with_lookup
from pipeline.normalize import normalize_fields
from pipeline.protocols import NITROGEN_PROTOCOLS, PROTOCOLS, TRAITS
from pipeline.protocols.protocol import Protocol
from schemas.columns import Kind
from schemas.figures import INVOICES
from schemas.records import ENROLLMENTS

_FARM_YEAR = ("farm_key", "year")
_SPAN = ("start_year", "end_year")
_TIED_TO_START = ["renewed", *(column.name for column in ENROLLMENTS.columns if column.kind is Kind.DATE)]


@dataclass(frozen=True)
class Option:
    """A way to enroll."""

    protocol: Protocol
    baseline: str | None

    @property
    def adopted(self) -> bool:
        """Whether a registry could ever issue it: a text that none adopted has a constant `registry_basis`."""
        return any(term.needs for term in self.protocol.workings.terms if term.name == "registry_basis")


OPTIONS = tuple(Option(p, baseline) for p in PROTOCOLS.values() for baseline in p.baselines or (None,))


@dataclass(frozen=True)
class Prospects:
    """Some whole farms' typed records, with their fields and present enrollments normalized."""

    typed: Tables
    fields: pl.DataFrame
    enrollments: pl.DataFrame

    @classmethod
    def of(cls, typed: Tables) -> "Prospects":
        tables, _ = normalize_fields(typed, TRAITS)
        return cls(typed, tables["fields"], tables["enrollments"])

    def enrolled_in(self, option: Option, start_year: int | None) -> dict[str, pl.DataFrame]:
        """The farms that the option is open to, with all their fields in its country enrolled in it alone."""
        protocol = option.protocol
        fields = self.fields.filter(col.country == protocol.country).select(
            "field_id", "farm_id", "field_key", "farm_key"
        )
        if start_year is None:
            fields = self._with_span(fields, protocol)
        else:
            fields = fields.with_columns(start_year=pl.lit(start_year, pl.Int64), end_year=pl.lit(None, pl.Int64))
        nearest = self.enrollments.sort(col.protocol != protocol.name, ~_alike(protocol), "protocol", "start_year")
        nearest = nearest.filter(col.field_key.is_first_distinct()).rename({"start_year": "present_start"})
        # What else an enrollment says stays true of the field under another protocol, but not from another start.
        others = [name for name in ENROLLMENTS.by_name if name not in fields.columns]
        own_project = pl.when(col.protocol == protocol.name).then(col.project_id)
        enrollments = with_lookup(fields, nearest, ["field_key"], [*others, "present_start"]).with_columns(
            pl.when(col.start_year == col.present_start).then(col(_TIED_TO_START)),
            project_id=own_project,
            protocol=pl.lit(protocol.name, ENROLLMENTS["protocol"].dtype),
            baseline=pl.lit(option.baseline, ENROLLMENTS["baseline"].dtype),
            row_key=col.field_key,
        )
        if protocol.farm_shares_faults:
            enrollments = _as_whole_farms(enrollments)
        enrollments = enrollments.with_columns(col.project_id.fill_null(pl.format("farm {}", col.farm_key)))
        return of_farms(self.typed, enrollments["farm_key"]) | {
            "enrollments": enrollments.drop("farm_id", "present_start")
        }

    def farms_now_in(self, option: Option) -> pl.Series:
        """The identifiers of the farms that have a field enrolled this way already."""
        rows = self.enrollments.filter(col.protocol == option.protocol.name)
        if option.baseline:
            rows = rows.filter(col.baseline.fill_null(option.protocol.baselines[0]) == option.baseline)
        return with_lookup(rows, self.fields, ["field_key"], ["farm_id"])["farm_id"].unique()

    def _with_span(self, fields: pl.DataFrame, protocol: Protocol) -> pl.DataFrame:
        """Add the years of the field's enrollments, else its farm's, preferring those of the same kind.

        All nitrogen protocols so get the same years, which makes their tonnes comparable.
        """
        dated = self.enrollments.drop_nulls("start_year")
        end_year = pl.when(col.end_year.is_not_null().all()).then(col.end_year.max())
        spanned = []
        for rows in (dated.filter(_alike(protocol)), dated):
            for key in ("field_key", "farm_key"):
                found = with_lookup(fields, rows.group_by(key).agg(col.start_year.min(), end_year), [key], _SPAN)
                spanned.append(found.drop_nulls("start_year"))
                fields = fields.filter(found["start_year"].is_null())
        return pl.concat(spanned).sort("field_key")


def of_farms(typed: Tables, farm_keys: pl.Series) -> dict[str, pl.DataFrame]:
    """The records of these farms alone."""
    wanted = col.farm_key.is_in(farm_keys.unique().implode())
    tables = {name: rows.filter(wanted) for name, rows in typed.items() if name != "findings"}
    farm, field = (col(name).is_in(tables["fields"][name].implode()) for name in ("farm_id", "field_id"))
    # Another farm may have a field of the same name.
    return tables | {"findings": typed["findings"].filter(farm.fill_null(field))}


def with_cut(typed: Tables, credited: Tables, cut_pct: float) -> dict[str, pl.DataFrame]:
    """Take a share off the synthetic N of each claim's season. `credited` is what the records gave uncut."""
    # Faulty claims stay as they are, or a cut could bring a mistyped rate back within its limit.
    claims = credited["credits"].filter(col.status != "invalid")
    claims = claims.join(credited["fields"].select("farm_id", "field_id", "field_key"), on=["farm_id", "field_id"])
    seasons = credited["seasons"]
    seasons = seasons.with_columns(cut=Match(seasons, claims, ["field_key", "year"]).counts > 0)
    applications = with_lookup(credited["applications"], seasons, ["season_key"], ["cut"])
    rows = applications.filter("cut", "is_synthetic")["row_key"].implode()
    rate = pl.when(col.row_key.is_in(rows)).then(col.rate * (1 - cut_pct / 100)).otherwise(col.rate)

    # Purchases fall in step, so that a cut neither causes nor cures a failure to reconcile.
    applied_kg = exact_sum(col.synthetic_n_kg)
    saved_kg = exact_sum(pl.when("cut").then(col.synthetic_n_kg)) * cut_pct / 100
    shares = seasons.group_by("farm_key", "year").agg(saved=pl.when(applied_kg > 0).then(saved_kg / applied_kg))
    purchases = with_lookup(typed["purchases"], shares, _FARM_YEAR, ["saved"])
    invoices = _with_savings_returned(
        typed["invoices"], with_lookup(credited["purchases"], shares, _FARM_YEAR, ["saved"])
    )
    return {
        **typed,
        "invoices": invoices,
        "applications": typed["applications"].with_columns(rate=rate),
        "purchases": purchases.with_columns(col.n_used * (1 - col.saved.fill_null(0))).drop("saved"),
    }


def _as_whole_farms(enrollments: pl.DataFrame) -> pl.DataFrame:
    """Give the fields that start together one project and one renewal. Those that join take the others'."""
    together = ("farm_key", "start_year")
    settled = col.project_id.is_not_null() & (col.start_year == col.present_start)
    order = (~settled, col.project_id)
    return enrollments.with_columns(
        pl.when(settled).then(name).otherwise(col(name).sort_by(order, nulls_last=True).first().over(together))
        for name in ("project_id", "renewed")
    )


def _alike(protocol: Protocol) -> pl.Expr:
    return col.protocol.is_in(NITROGEN_PROTOCOLS) == protocol.nitrogen


def _with_savings_returned(invoices: pl.DataFrame, purchases: pl.DataFrame) -> pl.DataFrame:
    """Add a line to each farm's year that returns the share of its N that was `saved`."""
    returns = purchases.filter(col.saved > 0, col.invoice_lines > 0).select(
        *("farm_id", *_FARM_YEAR, "row_key"),
        product=pl.lit("urea", INVOICES["product"].dtype),
        quantity=-col.invoiced_n_kg * col.saved,
        unit=pl.lit("kg N", INVOICES["unit"].dtype),
    )
    return invoices if returns.is_empty() else pl.concat([invoices, returns], how="diagonal")
