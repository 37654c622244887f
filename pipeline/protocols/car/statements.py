"""What a fleet lacks, how we read the protocol, and what only a person can vouch for."""

from pipeline.protocols.protocol import Settings

READINGS = (
    "A crediting period is ten reporting periods (§3.4), not the glossary's five. A year counts for the whole "
    "project once any field claims a listed crop, whatever comes of that claim.",
    "A field that moves to another project keeps its start, baseline, tries and its own count of reporting periods "
    "(§2.4.4). A year in which it is in no project is a gap in its reporting.",
    "The look-back is the crop's three latest seasons before the start. An excluded season leaves the leakage test, "
    "but its N stays in the baseline.",
    "Only a year that earned nothing carries N over. One that is held with tonnes counts as having earned.",
    "N carried over from another crop is its excess over that crop's own mean before the start (§3.5.1.1). With no "
    "such season, the mean is 0 for a crop that needs no N, and otherwise this crop's baseline (Eq. 5.15).",
    "With under two years of yield history, the county's average stands in (Table 6.1): the leakage threshold is 1.",
    "A renewed crediting period keeps the first one's yield history, as it keeps its baseline.",
    "Grace is counted per field and crop. A first try must beat the NUE of the baseline.",
    "An inhibitor earns only with ammonium-forming N, from 30 days before planting to that day. Where the records "
    "give no dates or do not say what form the N takes, it counts, with a warning.",
    "With no planting date, an inhibitor that was applied before 1 January for a spring crop is too early.",
    "Any row that names an inhibitor or a slow-release product is an earlier use of one, even at a rate of 0.",
    "Tile drains laid since the start make the field ineligible from their first crop year.",
    "With neither tile drains nor twelve months of weather, FracLEACH is 0.3 in deductions and 0 in an estimate.",
    "Fuel records are used where a season has any, else machine passes. The 5% rule applies to each energy row "
    "that gives baseline_use, and never to passes.",
    "A try that meets the benchmark releases no grace while it is itself held, and does not forfeit it either.",
    "Eq. 5.19 gives tonnes per acre, so it is multiplied by acres. Eq. 5.31 and 5.32 already give tonnes per field.",
    "Appendix E's 11.66 lb/gal for UAN 28% is a misprint for 10.66, and its manure weights are in lb/gal.",
    "Without the Reserve's factors, the reduction is our estimate, in which enhanced efficiency earns nothing.",
)
ATTESTATIONS = (
    "Title to the reductions on each field, which is enrolled in no other project.",
    "The practice is voluntary: no law, permit or contract requires it.",
    "No material violation of law arose from work on the fields.",
    "Each field's boundary and start date, and that the project and its fields were submitted in time.",
    "Highly erodible land and wetland meet USDA's conservation provisions, and tile drains predate the start.",
    "All NRCS payments and water quality credits are disclosed.",
    "Baselines use the field's own records wherever they exist. A recommended rate is the lowest that an "
    "independent advisor gave in writing.",
    "The benchmarks and factors are from the Reserve's current tools, and county yields are USDA's.",
    "Enhanced-efficiency products meet AAPFCO's definitions and are accepted by the state.",
    "Fuel and electricity rose by at most 5% wherever no increase is on record.",
)
_NOTES = {
    "county_benchmarks": "claims are held until county_benchmarks is added, from the Reserve's Eligibility Lookup "
    "Tool or, as an estimate, from `nitroledger benchmarks`.",
    "reduction_factors": "estimates until reduction_factors is added, from the Reserve's NMQuanTool, with "
    "county_benchmarks that are the Reserve's own.",
    "county_yields": "claims are held until county_yields is added, from USDA Quick Stats.",
}


def notes(settings: Settings, supplied: frozenset[str]) -> list[str]:
    return [note for table_name, note in _NOTES.items() if table_name not in supplied]
