"""Synthetic fleets, each with a run and a ledger in a stored format. Commit ad7ec2f wrote those of format 1.

    Project        Protocol     Farm: fields                       Tonnes of each claim
    prairie-n      nerp-2       Aspen: Home, Slough                14.651 in 2020 and 2021
                                Birch: Ridge (dynamic-1)           13.918 in 2020 and 2021
                                Cedar: Coulee                      14.651, held in 2020 and credited in 2021
                                Elm: Bluff                         invalid in 2020, for an unreadable rate
    prairie-draft  nerp-draft   Dogwood: Flats                     10.395 in 2020 and 2021, estimated
    prairie-till   ab-tillage   Aspen: Home                        40.9 in 2010
    corn-n         car-nmp      Fir: North 80, South 80            20 in 2020 and 2021
                                Hazel: Creek                       20 in 2020 and 2021
    corn-study     millar-2010  Juniper: Bottom                    52.258 in 2020, estimated

The ledger has three issuances: 43 t for prairie-n in 2020, 60 t for corn-n in 2020, and 40 t for prairie-till in 2010.

Version 0.2.0 wrote format 2, from the same fleet with these changes. Creek has a boundary. The urea of Slough in 2020
and of Coulee in 2021 is dated in September, and only the first of those two doubts is confirmed. Its ledger has the
first two issuances, and then an amendment that cuts South 80 from 100 acres to 90, so that corn-n owes 2 t.

Format 3 is a ledger's alone, so its archive has no fleet or run. Its nerp-2 project p has 22 unproven tonnes in each of
2020 and 2021. A verifier visited Aspen for 2020. "first lot" paid for 10 t at 27.50 CAD and 70%, and "second lot" was
reversed. An amendment then recorded that Aspen sold its quarter to Birch, and that Cedar is now Elm.

Never write an archive again with a later build: it stands for what users have on their disks.
"""

import zipfile
from pathlib import Path
from typing import NamedTuple


class Released(NamedTuple):
    fleet: Path
    run: Path
    ledger: Path


def released(folder, format_version=1):
    """Unpack a copy into `folder`, which a test is free to change."""
    folder = Path(folder)
    with zipfile.ZipFile(Path(__file__).with_name(f"format_{format_version}.zip")) as archive:
        archive.extractall(folder)
    return Released(folder / "fleet", folder / "run", folder / "ledger.duckdb")
