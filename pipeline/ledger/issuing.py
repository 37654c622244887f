"""Decides what a run adds to a ledger for one project and year."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl
from polars import col

from pipeline.engine.dealing import Progress
from pipeline.errors import NitroledgerError
from pipeline.findings import IS_ERROR, place_of
from pipeline.ledger.store import Ledger, check_place, transaction, unmerged_log
from pipeline.protocols import PROTOCOLS
from pipeline.runs.manifest import MANIFEST
from pipeline.runs.run import Run
from pipeline.runs.verification import Verdict, verify
from pipeline.wording import counted

# A field-year is issued once for each practice: all nitrogen protocols are one.
_PRACTICE = {name: "nitrogen" if protocol.nitrogen else name for name, protocol in PROTOCOLS.items()}
_ISSUABLE = (col.status == "credited") & (col.basis == "registry")
_MOST_NAMED = 5


@dataclass
class Result:
    issued: list[str] = field(default_factory=list)
    over_issued: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Position:
    """A project's year under one protocol: what the ledger has, against what the run supports."""

    new_claims: pl.DataFrame
    lowered: pl.DataFrame
    issued_t: int
    supported_t: int


def issue(run: Run, ledger_path: Path, project_id: str, year: int, progress: Progress = lambda stage: None) -> Result:
    check_place(ledger_path)
    manifest = (run.path / MANIFEST).read_bytes().decode()
    verification = verify(run, progress)
    if verification.verdict is not Verdict.AGREES:
        raise NitroledgerError(
            f"Nothing was issued: the run does not verify ({verification.differences[0]}). Credit the fleet again."
        )
    claims = run.scan("credits").filter(project_id=project_id).with_columns(col.protocol.cast(pl.String)).collect()
    claims = claims.with_columns(practice=col.protocol.replace_strict(_PRACTICE, return_dtype=pl.String))
    if not claims.filter(_ISSUABLE, year=year, practice="nitrogen").is_empty():
        _refuse_stray_rows(run, year)
    result = Result(cautions=_cautions(claims.filter(year=year)))
    if not ledger_path.exists():
        if not run.scan("projects").filter(project_id=project_id, year=year).collect()["issuable_t"].sum():
            raise _nothing_to_issue(run, claims, project_id, year, issued_before=False)
        # A slip in the path would otherwise issue the same tonnes again in silence.
        result.cautions.append(f"{ledger_path} is a new ledger. It knows nothing of issuances in any other.")
    with transaction(ledger_path) as ledger:
        recorded = ledger.claims()
        _refuse_double_counting(claims.filter(_ISSUABLE, year=year), recorded)
        recorded = recorded.filter(project_id=project_id)
        # Other years are looked at too, where the run covers them, but only for over-issuance.
        vintages = pl.concat([claims.filter(year=year).select("protocol", "year"), recorded.select("protocol", "year")])
        covered = vintages.filter(col.year.is_in([year, *claims["year"].unique()]))
        for protocol, vintage in covered.unique().sort("year", "protocol").rows():
            position = _position(ledger, claims, recorded, project_id, protocol, vintage)
            label = f"{project_id}, {protocol}, {vintage}"
            if not position.lowered.is_empty() or position.supported_t < position.issued_t:
                result.over_issued.append(_over_issuance(label, position))
            tonnes = max(0, position.supported_t - position.issued_t)
            # Claims that make up for lowered ones are spent, even if they add no tonne.
            spent = not (position.lowered.is_empty() or position.new_claims.is_empty())
            if vintage == year and (tonnes or spent):
                number = ledger.append(project_id, protocol, year, tonnes, position.new_claims, manifest)
                result.issued.append(
                    f"Issuance {number}: {tonnes:,} t for {label}, "
                    f"from {counted(len(position.new_claims), 'new claim')} "
                    f"({position.issued_t + tonnes:,} t issued in all)."
                )
    if not result.issued and not result.over_issued:
        raise _nothing_to_issue(run, claims, project_id, year, not recorded.filter(year=year).is_empty())
    if log := unmerged_log(ledger_path):
        result.cautions.append(f"Part of the ledger is in {log}. Keep the two together, and check the disk's space.")
    return result


def _position(
    ledger: Ledger, claims: pl.DataFrame, recorded: pl.DataFrame, project_id: str, protocol: str, year: int
) -> _Position:
    claims, recorded = (rows.filter(protocol=protocol, year=year) for rows in (claims, recorded))
    issuable = claims.filter(_ISSUABLE).with_columns(t_co2e=col.credited_t_co2e)
    new_claims = issuable.join(recorded, on="field_id", how="anti")
    recorded = recorded.join(issuable.select("field_id", now_t="t_co2e"), on="field_id", how="left")
    # A claim is issued once: it can fall afterwards, and cannot rise.
    recorded = recorded.with_columns(now_t=pl.min_horizontal("t_co2e", col.now_t.fill_null(0)))
    # A recorded negative claim counts already, should it be held again.
    held = claims.filter(status="held").join(recorded, on="field_id", how="left", maintain_order="left")
    held_t = held.select((col.reduction_t_co2e - col.now_t.fill_null(0).clip(upper_bound=0)).clip(upper_bound=0))
    net_t = math.fsum([*recorded["now_t"], *new_claims["t_co2e"], *held_t.to_series().drop_nulls()])
    issued_t = ledger.issuances().filter(project_id=project_id, protocol=protocol, year=year)["issued_t"].sum()
    lowered = recorded.filter(col.now_t < col.t_co2e - 1e-6).sort(col.now_t - col.t_co2e, "field_id")
    return _Position(new_claims, lowered, int(issued_t), max(0, math.floor(round(net_t, 9))))


def _refuse_double_counting(issuable: pl.DataFrame, recorded: pl.DataFrame) -> None:
    clashes = issuable.join(recorded, on=["field_id", "year", "practice"], suffix="_issued").filter(
        (col.project_id != col.project_id_issued) | (col.protocol != col.protocol_issued)
    )
    if not clashes.is_empty():
        named = [
            f"{c['field_id']} {c['year']}: issuance {c['issuance']}, {c['project_id_issued']}, {c['protocol_issued']}"
            for c in clashes.sort("field_id").head(_MOST_NAMED).to_dicts()
        ]
        heading = (
            f"Nothing was issued: the ledger already has {counted(len(clashes), 'field-year')} under another project "
            "or protocol. Set claim to no for each, and credit again."
        )
        raise NitroledgerError("\n  ".join([heading, *named]))


def _over_issuance(label: str, position: _Position) -> str:
    lowered = position.lowered
    excess_t = position.issued_t - position.supported_t
    totals = f"{position.issued_t:,} t were issued and this run supports {position.supported_t:,} t"
    heading = f"Over-issuance of {excess_t:,} t in {label}: {totals}." if excess_t > 0 else f"In {label}, {totals}."
    lines = [
        f"{c['field_id']}: {c['t_co2e']:,.3f} t → {c['now_t']:,.3f} t" for c in lowered.head(_MOST_NAMED).to_dicts()
    ]
    if lines:
        fall_t = math.fsum(lowered["t_co2e"] - lowered["now_t"])
        heading += f" {counted(len(lowered), 'issued claim')} fell by {fall_t:,.3f} t, which nets against new ones:"
    return "\n  ".join([heading, *lines])


def _refuse_stray_rows(run: Run, year: int) -> None:
    """A faulty row that reached no farm made no claim invalid, yet may be missing from one of these."""
    unowned = col.farm_id.is_null() | (col.code == "unknown_farm")
    unowned_rows = run.scan("findings").filter(IS_ERROR, unowned, col.year.fill_null(year) <= year)
    if first := unowned_rows.head(1).collect().to_dicts():
        raise NitroledgerError(
            f"Nothing was issued: {place_of(first[0])} belongs to no known field or farm, so a claim may be too high. "
            "Mend each such row, and credit the fleet again."
        )


def _cautions(claims: pl.DataFrame) -> list[str]:
    counts = {
        ("estimated claim", "never issued"): claims.filter(status="credited", basis="estimate").height,
        ("held claim", "can be issued once released"): claims.filter(status="held").height,
        ("invalid claim", "can be issued once mended"): claims.filter(status="invalid").height,
    }
    return [f"{counted(count, noun)}: {text}." for (noun, text), count in counts.items() if count]


def _nothing_to_issue(
    run: Run, claims: pl.DataFrame, project_id: str, year: int, issued_before: bool
) -> NitroledgerError:
    of_year = claims.filter(year=year)
    if issued_before:
        why = "it was already issued, and this run releases no further whole tonne"
    elif of_year.is_empty():
        why = "the run has no such claims. Check --project and --year against its table projects"
    elif of_year.filter(_ISSUABLE).is_empty() and not of_year.filter(basis="estimate").is_empty():
        notes = [note for note in run.manifest["notes"] if note.split(":")[0] in of_year["protocol"]]
        why = "\n  ".join(["its tonnes are estimates, which are never issued.", *notes]).removesuffix(".")
    else:
        statuses = of_year["status"].value_counts().sort("status").rows()
        listed = ", ".join(f"{count:,} {status.replace('_', ' ')}" for status, count in statuses)
        why = f"its claims ({listed}) do not come to a whole tonne. `nitroledger report` says what holds them back"
    return NitroledgerError(f"Nothing was issued for {project_id} in {year}: {why}.")
