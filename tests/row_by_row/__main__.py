"""Usage: python -m tests.row_by_row FLEET OUT.csv"""

import csv
import sys
from pathlib import Path

from tests.row_by_row import credit
from tests.row_by_row.cells import BadRecord

COLUMNS = ("field_id", "protocol", "year", "status", "reasons", "basis", "reduction_t_co2e")


def main(arguments):
    if len(arguments) != 2:
        print(__doc__, file=sys.stderr)
        return 2
    try:
        claims = credit(arguments[0])
    except (BadRecord, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    with Path(arguments[1]).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        for claim in claims:
            key = (claim.field.id, claim.protocol, claim.season.year)
            writer.writerow((*key, claim.status, " ".join(sorted(claim.reasons)), *claim.reduction()))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
