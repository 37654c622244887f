"""Prints the rows that a claim draws on as tables, with which were used, which skipped, and why."""

from pipeline.outputs.explain.steps import Data
from pipeline.outputs.explain.text.lines import Lines, cited, grouped, shown

_MOST_ROWS = 30


def add_related_rows(out: Lines, table: Data, printed: Data) -> None:
    out.add(f"{table['table']}: a row per {table['grain']}", 2, "bold")
    minor = {column["name"] for column in table["columns"] if column["minor"]}
    # Where each crop has its own baseline, each gets its own table.
    by_crop = len({row["values"].get("crop") for row in table["rows"] if row["used"]}) > 1
    for rows in grouped(table["rows"], lambda row: by_crop and row["values"].get("crop")).values():
        _add_grid(out, rows, minor)
    _add_legend(out, table, printed)
    out.add()


def _add_grid(out: Lines, rows: list[Data], minor: set[str]) -> None:
    values = {name: [row["values"][name] for row in rows] for name in rows[0]["values"] if name not in minor}
    if "calendar_year" in values:
        # October to December count towards the next crop year, but a month is known by its own year.
        values["year"] = values.pop("calendar_year")
    values = {name: own for name, own in values.items() if any(own) or isinstance(own[0], bool)}
    same = [name for name, own in values.items() if len(own) > 1 and len(set(own)) == 1 and name != "year"]
    names = [name for name in values if name not in same]
    # The rows that count are the latest, so those are the ones to keep in view.
    latest = rows[-_MOST_ROWS:]
    cells = [[shown(values[name][at], "") for name in names] for at in range(len(rows))][-_MOST_ROWS:]
    right = [any(isinstance(value, float) for value in values[name]) for name in names]
    out.table(names, cells, right, 4, naming=sum(name in ("field_id", "year", "month") for name in names))
    out.more(len(rows) - len(latest), 4)
    if same:
        out.add(f"In every row: {', '.join(f'{name} {shown(values[name][0])}' for name in same)}.", 4)
    if places := _sources([source for row in latest for source in row["sources"]]):
        out.add(f"From {places}.", 4)
    if used := [row["of"] for row in latest if row["used"]]:
        out.add(f"Used: {', '.join(used)}.", 4, "bold")
    skips = [(row["of"], why) for row in latest for why in row["left_out"]]
    for own in grouped(skips, lambda skip: (skip[1]["flag"], skip[1]["unmet"]["name"])).values():
        why = own[0][1]
        part = "" if why["wholly"] else f" for {why['flag']}"
        unmet = f"“{why['unmet']['meaning']}”{cited(why['unmet']['clause'])}"
        out.add(f"Skipped{part}: {', '.join(of for of, _ in own)}. Not met: {unmet}", 4, "bold")
        for of, why in own:
            out.causes([{**c, "place": ", ".join(filter(None, [of, c["place"]]))} for c in why["because"]], 6)


def _add_legend(out: Lines, table: Data, printed: Data) -> None:
    """Add the equations and factors behind a table, less those that the claim's own steps show."""
    alike, factors = False, []
    for column in table["columns"]:
        name, values = column["name"], {row["values"][column["name"]] for row in table["rows"]}
        if column["equation"] and printed.get(name) == column["equation"]:
            alike = True
        elif column["equation"]:
            out.add(f"{name} = {column['equation']}{cited(column['clause'])}", 4, "dim", hang=4)
        elif column["kind"] == "step":
            out.add(f"{name}: {column['meaning']}{cited(column['clause'])}", 4, "dim", hang=4)
        elif column["kind"] == "factor" and len(values) == 1 and not values <= {None, printed.get(name)}:
            factors.append(f"{name} {shown(*values)}{cited(column['clause'])}")
    if factors:
        out.add(f"With {', '.join(factors)}.", 4, "dim")
    if alike:
        out.add("The other equations and factors are the claim's own.", 4, "dim")


def _sources(sources: list[Data]) -> str:
    places = []
    for (file, sheet), own in grouped(sources, lambda source: (source["file"], source["sheet"])).items():
        rows = list(dict.fromkeys(str(source["row"]) for source in own))
        places.append(
            f"{file}{f' sheet {sheet}' if sheet else ''} {'rows' if len(rows) > 1 else 'row'} {', '.join(rows)}"
        )
    return "; ".join(places)
