"""The register of documents, and what a run says of the evidence that its claims need."""

from dataclasses import replace

from schemas.columns import Column, Kind, Table, amount, date, flag, integer, text, word, year
from schemas.keys import FARM_ID, FIELD_ID, PROJECT_ID, PROTOCOL, ROW_KEY, YEAR

UNPROVEN = "unproven"  # the reason on a claim that waits for required evidence
KINDS = (
    *("advice", "attestation_compliance", "attestation_title", "attestation_voluntary", "baseline_signoff"),
    *("boundary_check", "carbon_transfer", "conformance", "conservation_compliance", "contract", "credentials"),
    *("crop_loss", "crop_record", "equipment", "filing", "invoices", "irrigation", "leakage_tool", "lease"),
    *("lookup_tool", "manure_analysis", "monitoring_plan", "nmquantool", "plan_4r", "renewal", "soil_temperature"),
    *("soil_test", "title", "weights", "zones"),
)
FILE_STATES = ("at_hand", "missing", "empty", "unreadable", "outside_fleet")

DOCUMENTS = Table(
    "documents",
    "document and what it covers",
    (
        word("kind", "What the document is", KINDS, required=True),
        text("file", "The document's path in the fleet", required=True),
        date("date", "The day on which it was made or signed", required=True),
        year("year", "The first crop year that it covers", required=True),
        year("last_year", "The last crop year, for a kind that may span years"),
        text("project_id", "The project, for a document that covers all of it"),
        text("farm_id", "The farm that it covers"),
        text("field_id", "The field, if it covers only one"),
        text("signed_by", "Who signed it. For credentials, whose they are"),
    ),
)
# These are read for the whole fleet, and not farm by farm.
FLEET_TABLES = (DOCUMENTS,)

# The same table in a run. There `file` is the register's own file, as it is for every record.
REGISTER = Table(
    DOCUMENTS.name,
    f"{DOCUMENTS.grain}, from the table or from the file's name",
    (
        *(replace(c, name="path" if c.name == "file" else c.name, required=False) for c in DOCUMENTS.columns),
        word("file_state", "What was found at the path", FILE_STATES, required=True),
        flag("is_at_hand", "The file is in the fleet, and is not empty", required=True),
        text("sha256", "The file's SHA-256 when the fleet was credited"),
        flag("is_usable", "It is at hand, and its row has a kind, a date, years and a known owner", required=True),
        replace(ROW_KEY, required=False),
    ),
)


_CODE = Column(name="code", meaning="A document's kind, or a column's name", kind=Kind.NAME, required=True)
REQUIREMENTS = Table(
    "requirements",
    "thing that claims need as evidence, for a project, farm or field",
    (
        *(PROTOCOL, replace(PROJECT_ID, required=False)),
        replace(FARM_ID, meaning="The farm; blank if it is for the whole project", required=False),
        replace(FIELD_ID, meaning="The field; blank if it is for the whole farm or project", required=False),
        replace(YEAR, meaning="The crop year of the record, claimed or baseline; blank if it has none", required=False),
        _CODE,
        Column(name="clause", meaning="Where the protocol asks for it", kind=Kind.NAME, required=True),
        flag("met", "The fleet has it", required=True),
    ),
)
EVIDENCE_GAPS = Table(
    "evidence_gaps",
    "group of a farm's claims, in one vintage, that lack the same evidence",
    (
        *(FARM_ID, replace(PROJECT_ID, required=False), PROTOCOL, YEAR),
        Column(name="lacks", meaning="Codes of the requirements that are not met", kind=Kind.LIST, required=True),
        integer("claims", "Number of those claims, credited or held", required=True),
        amount(
            "waiting_t", "Their gains on a registry basis, but for those that a rule holds", "t CO2e", required=True
        ),
    ),
)
