"""Finds the sheets that could be read in two ways, where choosing either would be a guess."""

from collections import Counter
from collections.abc import Iterator, Sequence

from pipeline import spellings
from pipeline.errors import NitroledgerError
from pipeline.intake.cells.heading_units import implied_units
from pipeline.intake.layout import IGNORE, OWN, Role
from pipeline.intake.propose import subjects
from pipeline.intake.propose.choosing import Choice, rows_count
from pipeline.intake.propose.columns import MANURE, SYNTHETIC
from pipeline.intake.propose.groups import names_land
from pipeline.intake.propose.labels import TOTAL
from pipeline.intake.propose.pages import Source, Trouble, rough_figure, trouble_with, trouble_with_headings
from pipeline.intake.unread.answers import as_column, by_headings, ways_to_read
from pipeline.intake.ways import LEAVE_OUT, Way
from pipeline.normalize import products
from schemas.records import APPLICATIONS, FIELDS

# How far a sheet's own sum may be from its passes, as each may be rounded.
_ROUNDING = 0.6


def ambiguities_of(choice: Choice) -> Iterator[Trouble]:
    """List the troubles of a block that gave some table."""
    page = choice.block.page
    for source in choice.sources:
        if source.group.clashes:
            yield _two_columns(source, *source.group.clashes[0])
        try:
            implied_units(source.table, source.group.headings, page.place)
        except NitroledgerError as fault:
            yield Trouble(page.file, page.name, "unit_conflict", str(fault))
    if passes := [source for source in choice.sources if source.table is APPLICATIONS]:
        yield from _namesakes(passes[0])
        yield from _sum_among_passes(passes)
        yield from _manure_told_twice(passes)


def planned_sheet(choice: Choice) -> Iterator[Trouble]:
    """Ask about passes on a sheet that is named as a plan. Either answer could raise a credit, so neither is chosen."""
    page, tables = choice.block.page, [source.table for source in choice.sources if not _only_mentions_fields(source)]
    if APPLICATIONS in tables and choice.block.has_rows and subjects.is_a_plan(choice.block):
        message = (
            f"{page.place} has the columns of applications, but is named or titled as a plan, a bill or an example. "
            "Does it record passes that were made?"
        )
        bought = [Way("They are what was bought", {"table": "invoices"})] * ("invoices" in page.tables_named)
        ways = [rows_count(tables)]
        # A plan may have the very headings of the record, but hardly its harvest too.
        has_harvest = any("yield" in source.group.positions for source in choice.sources)
        if has_harvest and (alike := by_headings(choice.block.header)):
            ways.append(Way("Its rows count, in every sheet with these headings", {**alike, **ways[0].settings}))
        yield trouble_with(page, "planned_sheet", message, *ways, *bought, LEAVE_OUT)


def _only_mentions_fields(source: Source) -> bool:
    """Tell whether an area stands beside other records. Named as a table, it would pass for the farm's own list."""
    return source.table is FIELDS and source.role is Role.ASIDE


def _two_columns(source: Source, name: str, first: int, second: int) -> Trouble:
    block, page = source.block, source.page
    one, other = block.heading(first), block.heading(second)
    message = f"{page.place} has two columns for {name}: {one!r} and {other!r}. "
    are_alike = spellings.key(one) == spellings.key(other)
    if are_alike:
        one, other = f"column {first + 1}", f"column {second + 1}"
    if page.table:
        return Trouble(page.file, page.name, "unread_column", message + "Rename the one that is not meant.")
    if name in ("field_id", "year") and are_alike and block.cells(first) != block.cells(second):
        message += "If two tables stand side by side, put one under the other, or give each a sheet."
        return Trouble(page.file, page.name, "unread_column", message)
    if name == "rate":
        message += "Is the second another pass?"
        told_twice = _ignoring("It holds nothing that the other records lack", other)
        ways = [*ways_to_read(other, block.heading(second), second), told_twice]
    else:
        message += "Which is meant?"
        ways = [_ignoring("The first", other), _ignoring("The second", one)]
    return trouble_with_headings(block, "unread_column", message, *ways)


def _namesakes(source: Source) -> Iterator[Trouble]:
    """Ask about a field's name that is under two of one client's farms, such as Home and Rented."""
    block, positions = source.block, source.group.positions
    keys = [positions[name] for name in ("field_id", "farm_id", "year") if name in positions]
    for at, name in source.group.outranked.items():
        # Two operators may drive on one field.
        is_of_drivers = "operator" in spellings.tokens(block.header[at])
        if name == "farm_id" and "field_id" in positions and names_land(block.header[at]) and not is_of_drivers:
            fields = Counter(row[1:] for row in block.distinct(at, *keys) if row[0] and row[1])
            if twice := min((key[0] for key, count in fields.items() if count > 1), default=None):
                message = (
                    f"{source.page.place} has a field {twice[:60]!r} in more than one {block.heading(at)!r}. If they "
                    "are different fields, give each a name of its own in all your files. If they are one, say so."
                )
                yield trouble_with(
                    source.page, "which_farm", message, _ignoring("They are one field", block.heading(at))
                )


def _sum_among_passes(passes: Sequence[Source]) -> Iterator[Trouble]:
    """Ask about a plain `N` beside `Starter N` and `Sidedress N`, if it is mostly their sum."""
    rated = [s for s in passes if "rate" in s.group.positions and not s.group.total and "year" not in s.group.given]
    plain = next((s for s in rated if s.group.labels <= {SYNTHETIC} and "product" not in s.group.positions), None)
    if len(rated) < 3 or not plain or plain.page.description.get("rows") or plain.group.headings["rate"].rank == OWN:
        return
    adds_up: Counter[bool] = Counter()
    for texts, count in plain.block.distinct(*(s.group.positions["rate"] for s in (plain, *rated))).items():
        own, *all_rates = map(rough_figure, texts)
        if own:
            adds_up[abs(sum(all_rates) - 2 * own) < _ROUNDING] += count
    if adds_up[True] > adds_up[False]:
        yield _one_or_the_other(plain, "that seems to sum the others. Does it?", TOTAL, "rate")


def _manure_told_twice(passes: Sequence[Source]) -> Iterator[Trouble]:
    """Ask about `Manure N` on a row whose product is a manure, since it may be that manure's N."""
    product = next((s.group.positions.get("product") for s in passes if not s.group.labels), None)
    for source in passes:
        rate = source.group.headings.get("rate")
        if product is None or source.group.labels != {MANURE} or rate is None or rate.rank == OWN:
            continue
        beside = {name for name, amount in source.block.distinct(product, source.group.positions["rate"]) if amount}
        if any("manure" in (products.product_name(name) or name.lower()) for name in beside):
            question = "beside a manure. Is it that one's N?"
            yield _one_or_the_other(source, question, "stated_n", "manure N")


def _one_or_the_other(source: Source, question: str, likely: str, as_a_pass: str) -> Trouble:
    theirs, unit = source.block.heading(source.group.positions["rate"]), source.group.headings["rate"].unit
    first, second = (f"{ours} ({unit})" if unit else ours for ours in (likely, as_a_pass))
    ways = as_column("Yes", theirs, first, is_likely=True), as_column("No, it is a pass of its own", theirs, second)
    return trouble_with(source.page, "unread_column", f"{source.page.place} has a column {theirs!r} {question}", *ways)


def _ignoring(label: str, theirs: str) -> Way:
    return as_column(label, theirs, IGNORE)
