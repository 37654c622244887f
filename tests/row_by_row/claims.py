"""A claim, and the rules that both protocols share."""

from dataclasses import dataclass
from dataclasses import field as default

from tests.row_by_row.records import Field, Season

N2O_PER_N = 44 / 28
PURCHASES_TOLERANCE = 1.05


@dataclass
class Claim:
    field: Field
    protocol: str
    season: Season
    invalid: set[str] = default(default_factory=set)
    claimed: bool = True
    ineligible: set[str] = default(default_factory=set)
    held: set[str] = default(default_factory=set)
    tonnes: float | None = None
    estimate: bool = False

    @property
    def status(self):
        if self.invalid:
            return "invalid"
        if not self.claimed:
            return "not_claimed"
        if self.ineligible:
            return "ineligible"
        return "held" if self.held else "credited"

    @property
    def reasons(self):
        return self.invalid | self.ineligible | self.held

    def reduction(self):
        """The basis and the tonnes, where the claim has a reduction."""
        if self.tonnes is None or self.status not in ("credited", "held"):
            return None, None
        return "estimate" if self.estimate else "registry", self.tonnes


def above(value, threshold):
    return round(value, 9) > round(threshold, 9)


def purchases_unreconciled(farm, year):
    """The farm used over 5% more synthetic N than its applications add up to."""
    return year in farm.purchases_kg and exceeds(farm.purchases_kg[year], applied_kg(farm, year))


def purchases_overstated(farm, year):
    """The farm's applications add up to over 5% more synthetic N than it used."""
    return year in farm.purchases_kg and exceeds(applied_kg(farm, year), farm.purchases_kg[year])


def applied_kg(farm, year):
    # Faulty rows are left out. Mended, they could only add to this, so the others may be enough without them.
    return sum(field.seasons[year].n_kg("synthetic") for field in farm.fields if year in field.seasons)


def exceeds(more_kg, less_kg):
    return above(more_kg / less_kg, PURCHASES_TOLERANCE) if less_kg else more_kg > 0
