"""The rows that a claim draws on beyond its own, such as baseline years, as tables of plain data."""

from pipeline.equations import Equation, Factor, Lookup, Step, Term, Total
from pipeline.equations.graph import read_by, upstream
from pipeline.equations.text import term_text
from pipeline.outputs.explain.causes import causes
from pipeline.outputs.explain.rows import Row
from pipeline.outputs.explain.steps import Data, described, source_of
from pipeline.outputs.explain.trace import Drawn, Trace
from pipeline.outputs.farm_slice import INTEGER_KEYS
from schemas import records
from schemas.columns import Column, Kind

_NAMING = ("field_id", "year", "calendar_year", "month", "crop")
_REFERENCE = {table.name for table in records.REFERENCE_TABLES}


def related_tables(claim: Row, full: Trace, brief: Trace) -> list[Data]:
    """Give the tables of rows that a claim draws on, each after those that it draws on itself."""
    drawn, relevant = _all_drawn(full), _all_drawn(brief)
    names = [name for name in claim.farm.slice.tables if name in drawn]
    # A step that takes a value from another claim names it, and that claim has its own explanation.
    return [{**_table_data(claim, drawn[n]), "minor": n not in relevant or n == claim.table.name} for n in names]


def _all_drawn(trace: Trace) -> dict[str, Drawn]:
    drawn = dict(trace.drawn)
    own = {row for row, _ in trace.cells}
    waiting = list(drawn)
    while waiting:
        waiting += _follow(drawn[waiting.pop(0)], drawn, own)
    return drawn


def _columns_needed(drawn: Drawn) -> list[Column]:
    first = next(iter(drawn.rows))
    table = first.table
    if first.is_claim:
        # Another claim has an explanation of its own.
        return [table[name] for name in drawn.columns]
    places = upstream({table.name: table}, [(table.name, name) for name in drawn.columns])
    return [table[name] for _, name in places if name not in (*INTEGER_KEYS, *_NAMING, "row")]


def _follow(source: Drawn, drawn: dict[str, Drawn], own: set[Row]) -> list[str]:
    """Add the rows of workings that these rows link to, and name the tables that grew."""
    grown = []
    for link in _columns_needed(source):
        if isinstance(link, Lookup | Total) and link.table not in records.TABLES:
            rows = [other for row in list(source.rows) if not row.is_claim for other in row.linked(link)]
            if rows := [row for row in rows if row not in own]:
                target = drawn.setdefault(link.table, Drawn())
                size = len(target.rows), len(target.columns)
                target.rows.update({row: set() for row in rows if row not in target.rows})
                target.columns.update(dict.fromkeys(read_by(link)))
                if size != (len(target.rows), len(target.columns)):
                    grown.append(link.table)
    return grown


def _table_data(claim: Row, drawn: Drawn) -> Data:
    rows = sorted(drawn.rows, key=_time_order)
    table, columns = rows[0].table, _columns_needed(drawn)
    names = [*(name for name in _NAMING if name in table.by_name), *(column.name for column in columns)]
    compared = {name for c in columns if isinstance(c, Equation) and c.kind is Kind.FLAG for name in c.needs}
    flags = {flag for own in drawn.rows.values() for flag in own}

    def is_minor(column: Column) -> bool:
        if column.name in flags:
            return False
        own_total = isinstance(column, Total) and column.table == table.name
        given = isinstance(column, Lookup | Total | Step) or not isinstance(column, Term)
        if column.name in drawn.columns and column.kind is not Kind.FLAG:
            return own_total
        # In a table of records, the conversions' own inputs are in the rows cited.
        wanted = (given and not rows[0].is_record) or column.name in compared
        return column.kind is not Kind.NUMBER or own_total or isinstance(column, Factor) or not wanted

    return {
        "table": table.name,
        "grain": table.grain,
        "columns": [
            {**described(c), "equation": term_text(c) if isinstance(c, Equation | Total) else "", "minor": is_minor(c)}
            for c in columns
        ],
        "rows": [
            {
                "of": row.label(claim["field_id"]),
                "values": {name: row[name] for name in names},
                "sources": [source_of(source) for source in _records_behind(row)],
                "left_out": _why_left_out(claim, row, drawn.rows[row], columns),
                "used": any(row[flag] for flag in drawn.rows[row]) if drawn.rows[row] else None,
            }
            for row in rows
        ],
    }


def _time_order(row: Row) -> tuple[int, int, int]:
    return row.get("calendar_year") or row.get("year") or 0, row.get("month") or 0, row.position


def _records_behind(row: Row) -> list[Row]:
    found = [row] if row.is_record else []
    if "season_key" in row.values and (row.table.name == "seasons" or not row.is_record):
        found += [
            r for table in ("seasons", "applications") for r in row.farm.find(table, season_key=row["season_key"])
        ]
    lookups = {c.table: c for c in row.table.columns if isinstance(c, Lookup) and c.table in _REFERENCE}
    return list(dict.fromkeys([*found, *(other for lookup in lookups.values() for other in row.linked(lookup))]))


def _why_left_out(claim: Row, row: Row, choosing: set[str], columns: list[Column]) -> list[Data]:
    """Say why the claim's totals do not take this row. Where none does, the first reason is enough."""
    flags = [flag for flag in row.table.by_name if flag in choosing and not row[flag]]
    whole = len(flags) == len(choosing)
    reasons = []
    if whole:
        flags = flags[:1]
    for flag in flags:
        found = list(causes(row, flag))
        unmet = (found[0].unmet if found else None) or row.table[flag]
        if isinstance(row.table[flag], Step):
            # Code made this choice, so all that can be shown is what sets the row apart.
            lookups = (column for column in row.table.columns if isinstance(column, Lookup))
            apart = (
                c.name
                for c in lookups
                if row[c.name] is True or (row[c.name] is None and c in columns and c.table in records.TABLES)
            )
            found = [cause for name in apart for cause in causes(row, name)]
        because = [{"place": "" if c.row is row else c.row.label(claim["field_id"]), "fact": c.fact} for c in found]
        reasons.append({"flag": flag, "wholly": whole, "unmet": described(unmet), "because": because})
    return reasons
