"""Works out from the cells, titles and names what is under a heading that does not say."""

import re

import polars as pl

from pipeline import spellings
from pipeline.intake import names
from pipeline.intake.cells.derived_values import GRADE
from pipeline.intake.headers import read_heading
from pipeline.intake.propose.descriptions import for_table
from pipeline.intake.propose.labels import OwnNames, read_labelled
from pipeline.intake.propose.pages import Block, rough_figure
from pipeline.normalize import products
from schemas import words
from schemas.records import APPLICATIONS, SEASONS

_BARE_YEAR = re.compile(rf"\s*({names.YEAR.pattern})\s*(\(.*\))?\s*")
_KIND = re.compile(r"\b(source|type|description|item)\s*$", re.I)
_CONTENT = re.compile(
    r"((guaranteed|lab|fertili[sz]er|product) )?(analysis|grade|n-?p-?k(-?s)?)|(lab )?(test|result)", re.I
)
_MAY_BE_OF_CONTENT = re.compile(r"analysis|grade|n-?p-?k|test|result|content", re.I)
_SAYS_ITS_UNIT = re.compile(rf"{GRADE}|[\d.,]+ ?(% ?n?|(lbs?|kg)\b.*(/|per).+)", re.I)
_GRADE_SPREAD_PCT = 1
_AMOUNT = re.compile(r"\s*[\d.,]+\s*(.*)")


def explained_header(block: Block) -> tuple[str, ...]:
    header = _with_years_explained(block)
    if "season" in map(spellings.key, header):
        header = tuple("timing" if _heads_timings(block, at) else text for at, text in enumerate(header))
    vague = [at for at, text in enumerate(header) if _KIND.search(text)]
    header = _with_products_named(block, header, vague) if vague else header
    header = _with_grade_named(block, header)
    return _with_contents_named(block, header) if any(map(_MAY_BE_OF_CONTENT.search, header)) else header


def _with_grade_named(block: Block, header: tuple[str, ...]) -> tuple[str, ...]:
    """Read `N` beside `P2O5` and `K2O` as a percentage, if it is the grade of every product that we know."""
    keys = [spellings.key(text) for text in header]
    if "n" not in keys or not {"p", "p2o5"} & set(keys) or not {"k", "k2o"} & set(keys):
        return header
    read = {each.column.name: at for at, text in enumerate(header) if (each := read_heading(APPLICATIONS, text, {}))}
    at = keys.index("n")
    if "product" not in read or _is_said(block, at):
        return header
    rows = [(name, figure) for name, figure in block.distinct(read["product"], at) if name and figure]
    known = products.identify(pl.Series([name for name, _ in rows], dtype=pl.String))
    usual = dict(known.select("product", "usual_n_pct").filter(pl.col.usual_n_pct > 0).rows())
    fits = [abs(rough_figure(figure) - usual[name]) <= _GRADE_SPREAD_PCT for name, figure in rows if name in usual]
    # A manure's figures may be pounds in a ton.
    if fits and all(fits) and not any(products.is_organic(name) for name, _ in rows):
        return (*header[:at], "n_pct", *header[at + 1 :])
    return header


def _with_contents_named(block: Block, header: tuple[str, ...]) -> tuple[str, ...]:
    """Rename `Analysis` beside a product as its N content, and a column of `lb/ton` as a test's unit."""
    read = [read_labelled(APPLICATIONS, text) if text else None for text in header]
    columns = [each.heading.column.name if each else None for each in read]
    is_plain = not (block.grid or block.page.description.get("rows") or any(each and each.labels for each in read))
    if not is_plain or "product" not in columns:
        return header
    vague = [at for at, text in enumerate(header) if _CONTENT.fullmatch(text.strip()) and not _is_said(block, at)]
    vague = vague if any(name == "product" and at not in vague for at, name in enumerate(columns)) else []
    named, has_unit = list(header), "n_test_unit" in columns
    for at in (at for at, name in enumerate(columns) if name is None and not _is_said(block, at)):
        units = [spellings.meanings(cell, words.N_TEST_UNITS) for cell in set(block.cells(at)) if spellings.key(cell)]
        if not has_unit and all(units) and any(unit != ["%"] for unit in units):
            named[at], has_unit = "n_test_unit", True
    if len(vague) == 1 and not {"n_pct", "n_test"} & set(columns):
        cells = {cell.strip() for cell in block.cells(vague[0]) if spellings.key(cell)}
        if has_unit or (cells and all(map(_SAYS_ITS_UNIT.fullmatch, cells))):
            named[vague[0]] = "N content"
    return tuple(named)


def _heads_timings(block: Block, position: int) -> bool:
    """Tell whether `Season` heads cells such as Spring and Fall, and not the crop year."""
    if spellings.key(block.header[position]) != "season" or _is_said(block, position):
        return False
    cells = [cell.strip().lower() for cell in block.cells(position) if cell.strip()]
    return bool(cells) and all(re.fullmatch(names.TIMING, cell) for cell in cells)


def _own_names(block: Block) -> dict[str, str]:
    return for_table(block.page.description.get("columns", {}), APPLICATIONS.name)


def _is_said(block: Block, position: int) -> bool:
    """Whether the settings say what the column is."""
    own = _own_names(block)
    return bool(own) and OwnNames(own).find(block.header[position], position, known=False) is not None


def _maps_a_product(block: Block) -> bool:
    return bool(block.page.description.get("rows")) or any("product" in ours for ours in _own_names(block).values())


def _with_products_named(block: Block, header: tuple[str, ...], vague: list[int]) -> tuple[str, ...]:
    """Rename `Source` or `Type` as the product, if its cells are products and no other column gives them."""
    read = (read_labelled(APPLICATIONS, text) for text in header if text)
    have = {each.labels for each in read if each and each.heading.column.name == "product"}
    named = list(header)
    for at in (at for at in vague if not _is_said(block, at) and not _maps_a_product(block)):
        text = _KIND.sub("product", header[at])
        found, cells = read_labelled(APPLICATIONS, text), set(block.cells(at)[:50]) - {""}
        known = [
            cell for cell in cells if products.is_source_of_n(cell) and not spellings.meanings(cell, words.SOURCES)
        ]
        if found and found.labels not in have and len(known) * 2 > len(cells):
            named[at] = text
    return tuple(named)


def _with_years_explained(block: Block) -> tuple[str, ...]:
    """The header, with `2023` read as `2023 crop`, say, where the cells, a title or a name show that."""
    years = {at: found for at, text in enumerate(block.header) if (found := _BARE_YEAR.fullmatch(text))}
    years = {at: found for at, found in years.items() if not _is_said(block, at)}
    if not years or "{year}" in str(block.page.description.said):
        return block.header
    cells = {text for row in block.rows[:50] for at, text in enumerate(row) if at in years and spellings.key(text)}
    if not (meaning := _by_cells(cells) or _by_names(block)):
        return block.header
    named = {at: f"{found[1]} {meaning} {found[2] or ''}".strip() for at, found in years.items()}
    return tuple(named.get(at, text) for at, text in enumerate(block.header))


def _by_cells(cells: set[str]) -> str | None:
    if sum(bool(spellings.meanings(text, words.CROPS)) for text in cells) * 2 > len(cells):
        return "crop"
    units = {spellings.unit(found[1]) or "" for text in cells if (found := _AMOUNT.fullmatch(text))}
    if units and all(" N" in unit for unit in units):
        return "rate"
    return "yield" if units and all(unit.startswith("bu") for unit in units) else None


def _by_names(block: Block) -> str | None:
    for name in (*reversed(block.titles), *reversed(block.page.parts)):
        # `Smith - Yields (bu/ac)` is tried from each word on.
        for start in re.finditer(r"\b\w", name[:120]):
            text = re.sub(r"(?i)\b(yield|rate)s\b", r"\1", names.YEAR.sub("", name[start.start() :]))
            for table, column in ((SEASONS, "yield"), (APPLICATIONS, "rate")):
                heading = read_heading(table, text, {})
                if heading and heading.column.name == column and (column == "yield" or heading.of_nitrogen):
                    return text
    # The unit must then be in a column, a cell or the settings.
    beside = (read_heading(APPLICATIONS, text, {}) for text in block.header if text)
    has_product = any(heading and heading.column.name == "product" for heading in beside)
    return "rate" if has_product or block.page.tables_named == {"applications"} else None
