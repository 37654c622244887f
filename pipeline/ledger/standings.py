"""Works out from a newer run each claim's standing: the tonnes that it counts for in the ledger."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl
from polars import col

from pipeline.equations.issuable import net_t, with_shares
from pipeline.ledger.book import Book, Vintage, practice_of, shaped
from pipeline.ledger.verifier_results import ResultsInForce
from pipeline.protocols import PROTOCOLS
from pipeline.protocols.fixed_facts import UNIT_TOLERANCE, as_changes
from pipeline.runs.formats import RunView
from schemas.evidence import UNPROVEN
from schemas.ledger import CLAIM, FIELD, ISSUED, LOSS, STANDINGS, SUSPENDED, VINTAGE

NOISE_T = 1e-6
_KEY = (*CLAIM, "project_id", "protocol")
_EARNS_NOTHING = col.status.is_in(["ineligible", "not_claimed"])
_TONNES_MOVED = (col.t_co2e - col.before_t).abs() > NOISE_T
_LOSS_LEFT = "A loss that counted against this vintage has left it. Put the field's records back."


@dataclass(frozen=True)
class Revision:
    # Every standing of the vintages that the run can speak of. `before_t` is what it counted for until now,
    # `peak_t` the most that it ever did, `changed` whether to record it, and `unseen` that the run cannot tell.
    rows: pl.DataFrame
    # The issuable claims of those vintages that were never issued, as standings.
    pending: pl.DataFrame
    changes: pl.DataFrame


def run_claims(run: RunView) -> pl.DataFrame:
    """List the run's claims, with their `practice` and whether they are `issuable`."""
    claims = run.scan("credits").select(
        *("farm_id", "field_id", "project_id", "year", "area_ha", "reduction_t_co2e", "proven"),
        col("protocol", "crop", "status", "basis").cast(pl.String),
        waits_only_for_proof=(col.status == "held") & (col.reasons.list.join(" ") == UNPROVEN),
    )
    units = (
        run.scan("fields").select("farm_id", "field_id", col.area_unit.cast(pl.String)).unique(["farm_id", "field_id"])
    )
    claims = claims.join(units, on=["farm_id", "field_id"], how="left").with_columns(
        practice=col.protocol.replace({name: practice_of(name) for name in PROTOCOLS}),
        issuable=((col.status == "credited") & (col.basis == "registry")).fill_null(False),
    )
    # A faulty record can repeat an invalid claim.
    return claims.unique([*CLAIM, "protocol"]).sort(CLAIM).collect()


def set_aside(claims: pl.DataFrame, waiting: pl.DataFrame) -> pl.DataFrame:
    """Hold these claims, as far as the ledger goes. They are not issued, and a loss among them still counts."""
    if waiting.is_empty():
        return claims
    held = waiting.select(CLAIM).unique().with_columns(status=pl.lit("held"), issuable=False)
    return claims.update(held, on=CLAIM)


def deferring(book: Book, claims: pl.DataFrame, farms: Collection[str]) -> pl.DataFrame:
    """Set aside these farms' new claims, and keep their issued ones from rising."""
    if not farms:
        return claims
    theirs = claims.filter(col.farm_id.is_in(list(farms)))
    risen = book.issued.join(theirs, on=[*CLAIM, "protocol"]).filter(col.reduction_t_co2e > col.reported_t_co2e)
    claims = claims.update(
        risen.select(*CLAIM, "protocol", reduction_t_co2e="reported_t_co2e"), on=[*CLAIM, "protocol"]
    )
    return set_aside(claims, theirs.filter("issuable").join(book.issued, on=CLAIM, how="anti"))


def revise(
    book: Book, claims: pl.DataFrame, project_id: str, wanted: list[Vintage], verified: ResultsInForce
) -> Revision:
    """Revise the `wanted` vintages, the project's others, and those that its fields had in earlier projects.

    So too any vintage whose issued claims have results that the ledger lacks, as a cooperative's other projects may.
    """
    ours = claims.filter(project_id=project_id)
    newly_verified = verified.pooled.join(book.pools, on=[*CLAIM, "verified_t_co2e"], how="anti")
    related = pl.concat(
        [
            book.issued.join(ours, on=FIELD, how="semi"),
            book.issued.filter(project_id=project_id),
            book.issued.join(newly_verified, on=CLAIM, how="semi"),
        ]
    )
    targets = pl.DataFrame(wanted, schema=claims.select(VINTAGE).schema, orient="row")
    vintages = pl.concat([targets.with_columns(wanted=True), related.select(VINTAGE).with_columns(wanted=False)])
    vintages = vintages.unique(VINTAGE, keep="first")
    old = book.standings.join(vintages, on=VINTAGE).with_columns(before_t="t_co2e", own=col.project_id == project_id)
    issued = _revised_issued(old.filter(col.state != LOSS), claims, verified)
    unissued = claims.join(vintages, on=VINTAGE, how="semi").join(book.issued, on=CLAIM, how="anti")
    unissued = _as_standings(unissued, verified)
    losses = _revised_losses(old.filter(state=LOSS), unissued)
    rows = pl.concat([issued, losses], how="diagonal")
    rows = rows.join(book.peaks, on=_KEY, how="left").sort(CLAIM)
    # With every claim unseen, the year's records have left the fleet, and the books stay as they are.
    rows = rows.filter(col.wanted.fill_null(False) | ~col.unseen.all().over(VINTAGE))
    changes = as_changes(
        rows.filter("raised"),
        fact="t_co2e",
        detail=col.year,
        old_value=col.old_reported_t.round(3),
        new_value=col.reported_t_co2e.round(3),
        hint=pl.when(col.state == LOSS).then(pl.lit(_LOSS_LEFT)),
    )
    return Revision(rows, shaped(STANDINGS, unissued.filter("issuable").with_columns(state=pl.lit(ISSUED))), changes)


def _as_standings(claims: pl.DataFrame, verified: ResultsInForce) -> pl.DataFrame:
    """Give claims that were never issued their part in the issuable tonnes, after any verifier's results."""
    claims = claims.with_columns(reported_t_co2e="reduction_t_co2e", issued_to="farm_id")
    claims = claims.with_columns(reduction_t_co2e=verified.verified_t(claims))
    return with_shares(claims).with_columns(t_co2e=net_t())


def _revised_issued(old: pl.DataFrame, claims: pl.DataFrame, verified: ResultsInForce) -> pl.DataFrame:
    """Revise the issued claims. Each is followed into whatever project the run has it in."""
    now = claims.select(*CLAIM, "protocol", "status", "issuable", "reduction_t_co2e", now_in="project_id")
    rows = old.join(now, on=[*CLAIM, "protocol"], how="left").rename({"reported_t_co2e": "old_reported_t"})
    # A field's new project rightly does not claim a year that its former one issued.
    left_to_former = (col.status == "not_claimed") & (col.now_in != col.project_id)
    unseen = ((col.status == "invalid") | left_to_former).fill_null(True)
    lost = _EARNS_NOTHING & ~unseen
    # The run has the last word on a claim that is `firm`. Any other is suspended, or left as it was.
    firm = col.issuable.fill_null(False) | lost
    run_t = pl.when(lost).then(0.0).when(col.issuable | (col.status == "held")).then(col.reduction_t_co2e)
    room_t = col.old_reported_t.abs() * UNIT_TOLERANCE + NOISE_T
    raised = (col.own & (run_t > col.old_reported_t + room_t)).fill_null(False)
    fell = firm & (run_t < col.old_reported_t - room_t)
    # In the vintage being issued, a claim that cannot be seen may be one of the new ones under another name.
    state = pl.when(firm).then(pl.lit(ISSUED)).when(unseen & ~col.wanted).then(col.state).otherwise(pl.lit(SUSPENDED))
    rows = rows.with_columns(
        reported_t_co2e=pl.when(raised | fell).then(run_t).otherwise(col.old_reported_t),
        raised=raised,
        unseen=unseen,
        gone=col.status.is_null(),
        old_state=col.state,
        state=state,
    )
    standing_t = verified.verified_t(rows)
    suspended_t = pl.min_horizontal(0.0, standing_t, "reduction_t_co2e", pl.when(col.unseen).then(col.before_t))
    rows = rows.with_columns(t_co2e=pl.when(col.state == ISSUED).then(standing_t).otherwise(suspended_t))
    moved = (col.state != col.old_state) | (col.reported_t_co2e != col.old_reported_t) | _TONNES_MOVED
    return rows.with_columns(changed=moved).drop("status", "issuable", "reduction_t_co2e", "old_state", "now_in")


def _revised_losses(old: pl.DataFrame, unissued: pl.DataFrame) -> pl.DataFrame:
    """Revise the losses that were not issued. Each counts until a run shows what became of it."""
    known = unissued.filter(col.reported_t_co2e.is_not_null() | _EARNS_NOTHING)
    now = shaped(STANDINGS, known).join(old.select(*_KEY, "before_t"), on=_KEY, how="left")
    now = now.with_columns(col.before_t.fill_null(0), col("t_co2e", "reported_t_co2e").fill_null(0).clip(upper_bound=0))
    now = now.filter((col.t_co2e < 0) | (col.before_t < 0))
    now = now.with_columns(state=pl.lit(LOSS), changed=_TONNES_MOVED, raised=False, unseen=False)
    kept = old.filter(col.t_co2e < 0).join(known, on=_KEY, how="anti")
    kept = kept.join(unissued.select(*_KEY, "status"), on=_KEY, how="left").with_columns(
        raised=col.wanted & col.status.is_null()
    )
    kept = kept.with_columns(
        *(pl.when("raised").then(0.0).otherwise(name).alias(name) for name in ("t_co2e", "reported_t_co2e")),
        old_reported_t=col.t_co2e,
        changed=col.raised,
        unseen=True,
    )
    return pl.concat([now, kept.drop("status")], how="diagonal")
