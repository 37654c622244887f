"""Credits each farm in every way that is open to it, through the same code that makes a run."""

import difflib
import tempfile
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.crediting import Context, credit_farms, survey_farms
from pipeline.engine.settings import load_settings, settings_file
from pipeline.engine.sharding import Progress, ShardedFleet, shard_fleet
from pipeline.equations import Tables, exact_sum, settled
from pipeline.errors import NitroledgerError
from pipeline.evidence.settings import without_requiring
from pipeline.findings import IS_ERROR, combined
from pipeline.intake.inbox import open_inbox
from pipeline.ledger.store import open_book
from pipeline.planning.closed_options import begun_by_enrollment, begun_by_issuance, with_closed
from pipeline.planning.quotes import with_good_conduct
from pipeline.planning.scenarios import OPTIONS, Option, Prospects, of_farms, with_cut
from pipeline.protocols import PROTOCOLS
from pipeline.wording import counted
from schemas.doubts import IN_DOUBT
from schemas.results import CREDITS, STATUS

_RESULTS = ("credited_claims", "t_co2e", "held_t_co2e", "basis", "reasons", "near_misses")
_MOST_NEAR_MISSES = 3  # for each farm and option


@dataclass(frozen=True)
class Question:
    farm_id: str | None = None
    start_year: int | None = None  # in place of the enrollments' own years
    cut_pct: float | None = None
    ledger: Path | None = None  # tells which farms have begun, in place of their enrollments
    is_quote: bool = False  # blanks are filled in with good conduct
    share: float | None = None  # the grower's part of the money


@dataclass(frozen=True)
class Comparison:
    # A row for each farm and option that has claims. With a cut, each result is there again as `cut_<name>`.
    rows: pl.DataFrame
    farms: int  # in the fleet, or asked for
    unplaced_fields: int  # with no location or enrollment to tell their country
    errors: int
    notes: list[str]
    assumed: dict[str, list[str]] = field(default_factory=dict)  # by protocol, what a quote took for granted


def compare(
    fleet: Path, question: Question, settings_path: Path | None = None, progress: Progress = lambda stage: None
) -> Comparison:
    book = question.ledger and open_book(question.ledger)
    inbox = open_inbox(fleet, load_settings(settings_file(fleet, settings_path)), optional=("enrollments",))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        sharded = shard_fleet(inbox, Path(scratch), progress=progress)
        farm_ids = pl.concat(shard.load(["fields"])["fields"]["farm_id"].unique() for shard in sharded.shards)
        if farm_ids.is_empty():
            raise NitroledgerError(f"{fleet} has no fields, so there is nothing to compare. Fill in its tables.")
        _check_farm(question.farm_id, farm_ids.drop_nulls().to_list())
        # A farm has no documents yet for a protocol that it may join.
        settings = without_requiring(sharded.context.settings)
        context = replace(sharded.context, settings=settings, surveys=_surveys(sharded, question.start_year))
        parts, enrolled, errors, unplaced = [], [], [sharded.findings], 0
        assumed: dict[str, list[str]] = {}
        for shard in sharded.shards:
            typed = shard.load()
            if question.farm_id is not None:
                typed = of_farms(typed, typed["fields"].filter(col.farm_id == question.farm_id)["farm_key"])
            prospects = Prospects.of(typed)
            unplaced += prospects.fields["country"].null_count()
            enrolled.append(begun_by_enrollment(prospects.fields, prospects.enrollments))
            errors.append(typed["findings"].filter(IS_ERROR))
            for option in OPTIONS:
                progress(f"Crediting under {option.protocol.name}")
                if (result := _credited(prospects, option, question, context)) is not None:
                    parts.append(result[0])
                    errors.append(result[1])
                    earlier = assumed.get(option.protocol.name, [])
                    assumed[option.protocol.name] = list(dict.fromkeys([*earlier, *result[2]]))
    if not parts or (rows := pl.concat(parts)).is_empty():
        raise NitroledgerError(_why_nothing(question, unplaced))
    begun = begun_by_issuance(book, pl.concat(enrolled)) if book else pl.concat(enrolled)
    return Comparison(
        _ranked(with_closed(rows, begun, question.start_year).sort("farm_id", maintain_order=True)),
        farms=len(farm_ids) if question.farm_id is None else 1,
        unplaced_fields=unplaced,
        errors=combined(errors).filter(IS_ERROR).n_unique(["table_name", "row_key", "column", "code"]),
        notes=replace(sharded, protocols=tuple(name for name in PROTOCOLS if name in rows["protocol"])).notes(),
        assumed=assumed,
    )


def _check_farm(farm_id: str | None, known: list[str]) -> None:
    if farm_id is not None and farm_id not in known:
        nearest = difflib.get_close_matches(farm_id, known, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "Give a farm_id from fields."
        raise NitroledgerError(f"No field belongs to the farm {farm_id}. {hint}")


def _surveys(sharded: ShardedFleet, start_year: int | None) -> dict[str, pl.DataFrame]:
    """Survey the whole fleet as rewritten, so that one farm's answer is the same when it is asked for alone."""
    surveys = {}
    for name, protocol in PROTOCOLS.items():
        if protocol.survey:
            loaded = (Prospects.of(s.load(["fields", "enrollments", "seasons", "findings"])) for s in sharded.shards)
            parts = (survey_farms(p.enrolled_in(Option(protocol, None), start_year), [name])[name] for p in loaded)
            surveys[name] = pl.concat(parts).unique().sort(pl.all())
    return surveys


def _credited(
    prospects: Prospects, option: Option, question: Question, context: Context
) -> tuple[pl.DataFrame, pl.DataFrame, list[str]] | None:
    """Give each farm's result under one option, the errors met, and what was assumed. None if it is open to no farm."""
    typed = prospects.enrolled_in(option, question.start_year)
    if typed["enrollments"].is_empty():
        return None
    typed, assumed = with_good_conduct(typed, option.protocol) if question.is_quote else (typed, [])
    credited = credit_farms(typed, context)
    rows = _by_farm(credited["credits"], _near_misses(credited, option))
    if question.cut_pct is not None:
        cut = credited
        if option.protocol.nitrogen:
            cut = credit_farms(with_cut(typed, credited, question.cut_pct), context)
            cut["credits"] = _undoubted(cut["credits"], credited["credits"])
        rows = rows.hstack(
            _by_farm(cut["credits"], _near_misses(cut, option)).select(col(_RESULTS).name.prefix("cut_"))
        )
    rows = rows.with_columns(
        protocol=pl.lit(option.protocol.name),
        country=pl.lit(option.protocol.country),
        baseline=pl.lit(option.baseline, pl.String),
        enrolled=col.farm_id.is_in(prospects.farms_now_in(option).implode()),
        stacks=not option.protocol.nitrogen,
        adopted=option.adopted,
    )
    return rows, credited["findings"].filter(IS_ERROR), assumed


def _near_misses(credited: Tables, option: Option) -> pl.DataFrame:
    """List, for each farm, its first few claims that just missed earning more."""
    protocol = option.protocol
    if protocol.near_miss is None or protocol.workings.name not in credited:
        return pl.DataFrame(schema={"farm_id": pl.String, "near_misses": pl.List(pl.String)})
    missed = pl.format("{} {}: {}", "field_id", "year", protocol.near_miss)
    rows = credited[protocol.workings.name].select("farm_id", near_misses=missed).drop_nulls()
    return rows.group_by("farm_id").agg(col.near_misses.head(_MOST_NEAR_MISSES))


def _undoubted(cut: pl.DataFrame, recorded: pl.DataFrame) -> pl.DataFrame:
    """Release the claims that are doubted only for the cut, which looks like a slip but was asked for."""
    doubted = recorded.select(*CREDITS.key, was_doubted=col.reasons.list.contains(IN_DOUBT))
    cut = cut.join(doubted, on=CREDITS.key, how="left", nulls_equal=True, maintain_order="left")
    others = col.reasons.list.filter(pl.element() != IN_DOUBT)
    released = (col.status == "held") & ~col.was_doubted & (others.list.len() == 0)
    return cut.with_columns(
        status=pl.when(released).then(pl.lit("credited", STATUS.dtype)).otherwise("status"),
        credited_t_co2e=pl.when(released).then("reduction_t_co2e").otherwise("credited_t_co2e"),
        reasons=pl.when("was_doubted").then("reasons").otherwise(others),
    )


def _by_farm(credits: pl.DataFrame, near_misses: pl.DataFrame) -> pl.DataFrame:
    """Totals over all years, and `reasons` as a list of each code with its claims, the commonest first."""
    credits = credits.with_columns(col.farm_id.fill_null(""))
    bases = col.basis.drop_nulls().cast(pl.String)
    totals = credits.group_by("farm_id").agg(
        first_year=col.year.min(),
        last_year=col.year.max(),
        claims=pl.len(),
        credited_claims=(col.status == "credited").sum(),
        t_co2e=exact_sum(col.credited_t_co2e),
        held_t_co2e=exact_sum(pl.when(col.status == "held").then(col.reduction_t_co2e)),
        basis=pl.when(bases.n_unique() > 1).then(pl.lit("mixed")).otherwise(bases.first()),
    )
    codes = pl.when(col.status == "not_claimed").then(pl.lit(["not_claimed"])).otherwise(col.reasons)
    counted = credits.select("farm_id", code=codes).explode("code").drop_nulls("code").group_by("farm_id", "code")
    ordered = counted.agg(claims=pl.len()).sort("claims", "code", descending=[True, False])
    reasons = ordered.group_by("farm_id").agg(reasons=pl.struct("code", "claims"))
    rows = totals.join(reasons, on="farm_id", how="left").join(near_misses, on="farm_id", how="left")
    return rows.with_columns(col("reasons", "near_misses").fill_null([])).sort("farm_id")


def _ranked(rows: pl.DataFrame) -> pl.DataFrame:
    """Flag each farm's best nitrogen option that a registry could issue. A tie goes to the present enrollment.

    `best` takes no notice of what is closed to the farm, and `best_open` does.
    """

    def best(name: str, among: pl.Expr) -> pl.Expr:
        tonnes = settled(col(name))
        rival = col.adopted & ~col.stacks & among & (tonnes > 0)
        top = rival & (tonnes == tonnes.filter(rival).max())
        chosen = top & (col.enrolled | ~(top & col.enrolled).any())
        return (chosen & (chosen.cum_sum() == 1)).fill_null(False).over("farm_id", "country")

    names = [name for name in ("t_co2e", "cut_t_co2e") if name in rows.columns]
    flags = {"best": pl.lit(True), "best_open": ~col.closed}
    return rows.with_columns(
        best(name, among).alias(name.replace("t_co2e", flag)) for name in names for flag, among in flags.items()
    )


def _why_nothing(question: Question, unplaced: int) -> str:
    cures = [
        "Give --start-year: no enrollment covers a year that has a season."
        if question.start_year is None
        else f"Add seasons from {question.start_year} on, or give an earlier --start-year."
    ]
    if unplaced:
        cures.append(f"Also give {counted(unplaced, 'field')} an ecodistrict or a county_fips, to tell the country.")
    return " ".join(["There is nothing to compare.", *cures])
