"""What both versions tell a verifier: readings, attestations and the layout of totals."""

TABLE_F2 = ("crop", "level_4r", "ecodistrict")
READINGS = (
    "A claim is one field's share of its unit: a farm's crop in one ecodistrict, irrigated or not.",
    "A farm has one start: the earliest start_year of its fields. Those that start together share a project.",
    "New land in a project of its own has its own start, and a baseline from the farm's years before that.",
    "One season marked as not claimed withdraws its farm's whole year.",
    "A fault of conduct in one season reaches every field where the farm grew that crop type that year.",
    "Spring wheat and durum are one crop type, and so are peas, lentils, chickpeas and dry beans.",
    "Fall means before 1 March of the crop year.",
    "Where both exist, the lower of the approved and the recorded baseline is used.",
    "Cover-crop N counts. Of organic N, only manure enters the emissions.",
)
ATTESTATIONS = (
    "Title to each field, and the right to transact its offsets.",
    "The reductions are not required by law, and are counted only once.",
    "The advisor's accreditation, and the advisor's sign-off on the baseline and on each year's 4R plan.",
    "The farm enterprise's boundary, and that the records cover all of it.",
    "Crop mass was measured by an accepted method, with its calibration and moisture logs.",
    "Invoices and logs for the fertilizer, manure and fuel on record, and proof of any irrigation.",
)
