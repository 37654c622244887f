from pipeline.evidence.settings import SECTIONS
from pipeline.protocols import PROTOCOLS
from schemas import records, results, words

# Long lists stand once, under the tables.
NAMED_LISTS = {words.CROPS: "Crops", words.RATE_UNITS: "Rate units", words.YIELD_UNITS: "Yield units"}


def rows(header, lines):
    return ["| " + " | ".join(cells) + " |" for cells in (header, ["---"] * len(header), *lines)]


def values(column):
    if name := NAMED_LISTS.get(column.words):
        return f"[{name}](input-tables.md#{name.lower().replace(' ', '-')})"
    return ", ".join(f"`{word}`" for word in column.words) or column.values_in_words()


def input_tables():
    lines = [
        "# Input tables",
        "",
        "<!-- Generated from schemas/ by `make docs`. -->",
        "",
        "A fleet is a folder of these tables, or one workbook with a sheet for each: see [Files](files.md).",
        "A * marks what is required. Leaving out any other column is the same as leaving it blank.",
        "Row order means nothing. [Records](records.md) covers units, products and what a faulty record does.",
    ]
    for table in records.TABLES.values():
        own = records.protocols_using(table)
        stops = " An error here stops the run." if table in records.REFERENCE_TABLES else ""
        lines += ["", f"## {table.name}{' *' * table.required}", ""]
        lines += [f"One row per {table.grain}.{stops}" + (f" For {', '.join(own)}." if own else ""), ""]
        header = ["Column", "Meaning", "Values", "For"][: 3 if own else 4]
        cells = (
            [f"`{c.name}`{' *' * c.required}", c.meaning, values(c), ", ".join(records.protocols_using(table, c))]
            for c in table.columns
        )
        lines += rows(header, (line[: len(header)] for line in cells))
    lines += [
        "",
        "## settings.toml",
        "",
        "A section per protocol, and one for evidence. An unknown key is an error.",
        "",
    ]
    sections = {p.name: p.settings for p in PROTOCOLS.values()} | SECTIONS
    settings = ((name, s) for name, own in sections.items() for s in own)
    lines += rows(
        ["Section", "Key", "Meaning", "Values"],
        ([f"`[{name}]`", f"`{s.name}`", s.meaning, values(s)] for name, s in settings),
    )
    for listed, name in NAMED_LISTS.items():
        lines += ["", f"## {name}", "", ", ".join(f"`{word}`" for word in listed)]
    return "\n".join(lines) + "\n"


def run_tables():
    lines = ["# Tables of a run", "", "<!-- Generated from schemas/ by `make docs`. -->"]
    for table in results.TABLES:
        lines += ["", f"## {table.name}", "", f"One row per {table.grain}.", ""]
        lines += rows(["Column", "Meaning", "Values"], ([f"`{c.name}`", c.meaning, values(c)] for c in table.columns))
    lines += ["", "## Normalized records", ""]
    lines += ["Each [input table](input-tables.md) is there under its own name, typed, with its `row` and its"]
    lines += ["conversions, such as `area_ha`, `yield_kg_ha` and `n_kg_ha`. The columns `field_key`, `farm_key` and"]
    lines += ["`season_key` join tables within one run, and mean nothing in another."]
    lines += ["", "## Workings", "", "An invalid claim with a faulty record has no workings.", ""]
    sheets = ((p, s) for p in PROTOCOLS.values() for s in p.sheets)
    lines += rows(["Table", "Protocol", "One row per"], ([f"`{s.name}`", p.name, s.grain] for p, s in sheets))
    return "\n".join(lines) + "\n"


PAGES = {"input-tables.md": input_tables, "run-tables.md": run_tables}
