from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.cli.arguments import FleetPath, SettingsPath
from pipeline.wording import counted, printable

_MOST_FILES = 20
_MOST_GROUPS = 40
_STYLES = {"error": "bold red", "doubt": "magenta", "warning": "yellow"}


def command(
    fleet: FleetPath,
    settings: SettingsPath = None,
    farm: Annotated[str | None, typer.Option(metavar="FARM_ID", help="Only this farm's findings.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.xlsx", help="Write the open questions to a workbook, to answer there.")
    ] = None,
    all_files: Annotated[bool, typer.Option("--all-files", help="Show every file, not the first 20.")] = False,
) -> None:
    """Show how a fleet's files were understood, and what is wrong or odd in its records.

    Exits 0 if there are no errors, 1 if some records have errors, 2 if the fleet cannot be credited at all.
    """
    from pipeline.checking.finding import check_fleet, grouped
    from pipeline.checking.gathering import Gathered
    from pipeline.checking.understanding import files_in_words
    from pipeline.checking.unread_lines import open_questions, settled_in_words, without_questions
    from pipeline.cli.terminal import console, print_lines, progress

    def show_files(sources: Any, unread: Any = None) -> None:
        width = console().width
        lines = files_in_words(sources, None if all_files else _MOST_FILES)
        for line in (*lines, *([] if unread is None else settled_in_words(unread))):
            print(_wrapped(printable(line), width))
        print(flush=True)

    gathered = Gathered()
    with progress() as show:
        checked = check_fleet(fleet, settings, farm, show, [gathered.add] if out else [])
    written = out and _write_workbook(checked, gathered, fleet, farm, out)
    if stuck := checked.inbox.stuck:
        show_files(stuck.sources)
        if written:
            print(printable(written), flush=True)
        raise stuck
    findings = checked.findings
    show_files(checked.sources, checked.unread)
    questions = open_questions(checked.unread)
    for question in questions[:_MOST_GROUPS]:
        console().print(printable(question.title), style=_STYLES["doubt"])
        console().print(printable(f"  {question.message}"))
        print_lines(question.answer)
    if len(questions) > _MOST_GROUPS:
        print(f"{len(questions) - _MOST_GROUPS:,} more questions are not shown. Answer these, or use --farm.")
    groups = grouped(without_questions(findings, checked.unread))
    for group in groups.head(_MOST_GROUPS).to_dicts():
        console().print(printable(_heading(group)), style=_STYLES[group["severity"]])
        message, _, lines = group["message"].partition("\n")
        console().print(printable(f"  {message}"))
        # Settings to paste are never wrapped.
        if lines:
            print_lines(lines)
    if len(groups) > _MOST_GROUPS:
        print(f"{len(groups) - _MOST_GROUPS:,} more kinds are not shown. Use --out for them all.")
    counts = {severity: findings.filter(severity=severity).height for severity in _STYLES}
    print(", ".join(counted(count, name) for name, count in counts.items() if count or name != "doubt") + ".")
    if written:
        print(printable(written))
    raise typer.Exit(1 if counts["error"] else 0)


def _write_workbook(checked: Any, gathered: Any, fleet: Path, farm: str | None, out: Path) -> str:
    """Write the workbook of questions, and give the line that says so."""
    from pipeline.checking.question_list import list_questions
    from pipeline.checking.questions_workbook import MOST_QUESTIONS, counts_in_words, write_questions_workbook
    from pipeline.outputs.destination import new_file

    questions = list_questions(checked, gathered, fleet, farm, MOST_QUESTIONS)
    # A workbook may be replaced only if all its answers are carried into the new one.
    carried = {(fleet / file).resolve() for file in checked.inbox.answers.replaceable if farm is None}
    with new_file(out, carried.__contains__, suffix=".xlsx") as draft:
        write_questions_workbook(draft, questions, gathered, checked.findings, farm)
    return f"Wrote {out}: {counts_in_words(questions)}"


def _wrapped(line: str, width: int) -> str:
    """Broken only between one column's reading and the next."""
    indent = " " * (len(line) - len(line.lstrip()) + 2)
    first, *rest = line.split("; ")
    lines = [first]
    for piece in rest:
        fits = len(lines[-1]) + len(piece) + 3 <= width
        lines[-1:] = [f"{lines[-1]}; {piece}"] if fits else [f"{lines[-1]};", indent + piece]
    return "\n".join(lines)


def _heading(group: dict[str, Any]) -> str:
    rows = ", ".join(map(str, group["rows"]))
    if group["count"] > len(group["rows"]) > 0:
        rows = f"{group['count']:,} rows ({rows}, ...)"
    elif rows:
        rows = f"{'row' if group['count'] == 1 else 'rows'} {rows}"
    values = ", ".join(repr(value[:40]) for value in group["values"])
    cell = " = ".join(filter(None, [group["heading"] or group["column"], values]))
    place = ", ".join(filter(None, [group["file"], group["sheet"] and f"sheet {group['sheet']}", rows, cell]))
    return f"{group['severity']} {group['code']}: {place}".removesuffix(": ")
