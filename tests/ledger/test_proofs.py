"""Unproven tonnes. A no-till field earns 40.9 t a year, and needs three documents."""

from tests.ledger.stories import Story, row, tillage
from tests.released import released

REQUIRED = "[evidence]\nrequired = true"


def documents(farm, year):
    about = {"farm_id": farm, "year": year, "date": f"{year}-01-15"}
    kinds = ("contract", "crop_record", "equipment")
    return [row("documents", kind=kind, file=f"papers/{farm} {kind} {year}.pdf", **about) for kind in kinds]


def test_the_ledger_keeps_what_was_unproven_and_that_evidence_is_required(story):
    fields = (tillage(), tillage("Birch", "Ridge"))
    papers = (*documents("Aspen", 2011), *documents("Aspen", 2012))
    unrequired = story.credit(*fields, *papers)
    # Of 81 t, Aspen's 40 whole tonnes are proven.
    assert "41 t of it are unproven" in story.issue(2011)
    story.credit(*fields, *papers, settings=REQUIRED)
    # Birch's claim of 2011 is now held too, and stands as it was issued.
    assert "All of it is proven" in story.issue(2012)
    assert story.tonnes == [81, 40]
    assert "2011 0 81 41 0 81 p ab-tillage 2012 0 40 0 0 40" in story.show()
    story.run = unrequired
    assert "evidence_required yes no" in story.refusal(2012)
    assert "41 t of it are unproven" in story.issue(2012, "p", "--amend", "Birch's papers were lost in a fire")
    assert "already issued" in story.refusal(2012)


def test_an_older_run_does_not_pass_for_proven(tmp_path):
    story = Story(tmp_path, released(tmp_path, 2).run)
    assert "does not say how much of it is proven" in story.issue(2021, "corn-n")
    assert "corn-n car-nmp 2021 0 56 unknown" in story.show()
