"""Writes a folder with a request for each grower."""

import re
from collections import Counter
from pathlib import Path

from pipeline.checking.finding import check_fleet
from pipeline.checking.gathering import Gathered
from pipeline.checking.question_list import growers_questions
from pipeline.engine.sharding import Progress
from pipeline.errors import NitroledgerError
from pipeline.outputs.destination import new_folder
from pipeline.requesting.farm_requests import FarmRequests
from pipeline.requesting.request_workbook import request_workbook

_MOST_QUESTIONS = 200  # for each grower
_README = (
    "A workbook for each grower, which asks for their records of {year}. Send each to its grower. Put what comes back "
    "anywhere in the fleet's folder, and run `nitroledger check`."
)


def write_requests(
    fleet: Path, year: int, out: Path, settings: Path | None, farm: str | None, progress: Progress
) -> int:
    """Write the workbooks, and say how many."""
    gathered, requests = Gathered(), FarmRequests(year)
    checked = check_fleet(fleet, settings, farm, progress, [gathered.add, requests.add])
    if checked.inbox.stuck:
        raise checked.inbox.stuck
    wanted = [request for farm_id, request in requests.by_farm.items() if farm in (None, farm_id)]
    if not wanted:
        raise NitroledgerError(
            f"{farm or 'The fleet'} has no field that is enrolled in a known protocol in {year} or later. "
            "Check the year, and run `nitroledger check`."
        )
    questions, taken = growers_questions(checked, gathered, _MOST_QUESTIONS), Counter[str]()
    with new_folder(out, _README.format(year=year)) as draft:
        for done, request in enumerate(wanted):
            progress(f"Writing: {done} of {len(wanted)} workbooks done")
            content = request_workbook(request, year, questions.get(request.farm_id, []))
            (draft / f"{_file_name(request.farm_id, taken)} {year} request.xlsx").write_bytes(content)
    return len(wanted)


def _file_name(farm_id: str, taken: Counter[str]) -> str:
    """Give a name that a grower will know, that is safe on any system, and that no earlier farm has."""
    name = " ".join(re.sub(r"[\W_]+", " ", farm_id).split())[:60] or "Farm"
    taken[name.casefold()] += 1
    return name if taken[name.casefold()] == 1 else f"{name} #{taken[name.casefold()]}"
