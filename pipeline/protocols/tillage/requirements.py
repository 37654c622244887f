"""What proves a claim under the tillage protocol. Its §2.6 asks for records, and does not list them."""

from pipeline.evidence.declaring import ALWAYS, Document, Grain, Requirement, Requirements

REQUIREMENTS = Requirements(
    declared=(
        Requirement(
            "contract",
            "§2.6",
            Grain.FARM,
            ALWAYS,
            Document(spans_years=True),
            "the contract that assigns the carbon rights",
        ),
        Requirement(
            "crop_record",
            "§2.6",
            Grain.FARM,
            ALWAYS,
            Document(),
            "an insurer's or an advisor's record of each field's crop",
        ),
        Requirement(
            "equipment", "§2.6", Grain.FARM, ALWAYS, Document(), "the record of the openers' width and spacing"
        ),
    )
)
