"""Keeps how much of each issuance was unproven, and that a project which was issued on evidence goes on so."""

import polars as pl
from polars import col

from pipeline.equations import exact_sum
from pipeline.equations.issuable import whole_tonnes
from pipeline.ledger.accounts import Account
from pipeline.ledger.book import Book
from pipeline.ledger.standings import NOISE_T
from pipeline.protocols.fixed_facts import CHANGES, NO_FACTS, as_changes
from schemas.ledger import CLAIM, ISSUED, VINTAGE

# The project's own fact, which has no farm, field or practice.
_REQUIRED = "evidence_required"
_STOPPED = "The project was issued with evidence required. To go on so, put required = true under [evidence]."


def unproven_t(account: Account, claims: pl.DataFrame) -> int | None:
    """Give how many of an issuance's whole tonnes rest on claims that are not proven. None if the run does not say."""
    rows = pl.concat([account.rows.select(*CLAIM, "t_co2e", "before_t"), account.pending], how="diagonal")
    rows = rows.join(claims.filter(protocol=account.vintage.protocol).select(*CLAIM, "proven"), on=CLAIM, how="left")
    rows = rows.with_columns(added_t=col.t_co2e.clip(lower_bound=0) - col.before_t.fill_null(0).clip(lower_bound=0))
    if (rows["added_t"] <= NOISE_T).all():
        # The tonnes had been withheld, or a loss has gone. They rest on all the vintage's claims.
        rows = rows.with_columns(added_t="t_co2e")
    is_gain = col.added_t > NOISE_T
    if rows.filter(is_gain)["proven"].has_nulls():
        return None
    proven_t = col.t_co2e - pl.when(is_gain, ~col.proven).then(col.added_t).otherwise(0.0)
    short_t = account.supported_t - int(rows.select(whole_tonnes(exact_sum(proven_t))).item())
    return max(0, min(account.issuing_t or 0, short_t))


def unproven_tonnes(book: Book) -> pl.DataFrame:
    """Give each vintage's `unproven_t`, which is unknown if that of any issuance with tonnes is."""
    issuances = book.issuances.join(book.tables["proofs"], on="issuance", how="left")
    is_known = (col.unproven_t.is_not_null() | (col.issued_t == 0)).all()
    return issuances.group_by(VINTAGE).agg(pl.when(is_known).then(col.unproven_t.sum()))


def standing_without_proof(book: Book, claims: pl.DataFrame) -> pl.DataFrame:
    """Take as credited the claims that were issued before evidence was required, and are held only for want of it.

    The ledger has them as unproven already. To suspend them would put a project in debt for asking more of itself.
    """
    waiting = claims.filter("waits_only_for_proof", basis="registry")
    if waiting.is_empty():
        return claims
    on_evidence = book.standing_history.join(book.tables["proofs"].filter("evidence_required"), on="entry", how="semi")
    earlier = book.issued.filter(state=ISSUED).join(on_evidence, on=CLAIM, how="anti")
    # They may fall, but a rise needs its proof.
    kept = waiting.join(earlier, on=[*CLAIM, "protocol"]).select(
        *(*CLAIM, "protocol"),
        status=pl.lit("credited"),
        issuable=True,
        reduction_t_co2e=pl.min_horizontal("reduction_t_co2e", "reported_t_co2e"),
    )
    return claims.update(kept, on=[*CLAIM, "protocol"])


def requirement(book: Book, project_id: str, is_required: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Give the change if the project stops requiring evidence, and the fact to fix if it starts or stops."""
    was_required = book.project_facts(project_id).filter(fact=_REQUIRED)["value"].tail(1).to_list() == ["yes"]
    if is_required == was_required:
        return CHANGES.to_frame(), NO_FACTS
    fact = pl.DataFrame([("", "", "", _REQUIRED, "", "yes" if is_required else "no")], NO_FACTS.schema, orient="row")
    return as_changes(fact.filter(value="no"), old_value="yes", new_value="no", hint=_STOPPED), fact
