"""What a fleet lacks, how we read the protocol, and what only a person can vouch for."""

from pipeline.protocols.protocol import Settings

READINGS = (
    "A crediting period is ten reporting periods, as §3.4 says, and not the five in the protocol's glossary. A year "
    "counts for the whole project as soon as any of its fields claims a listed crop, even if that claim then fails.",
    "A field that moves to another project keeps its start, baseline, tries and its own count of reporting periods "
    "(§2.4.4). A year in which the field is in no project is a gap in its reporting.",
    "The baseline looks back to the crop's three latest seasons before the start. A season that is marked "
    "exclude_from_baseline is left out of the leakage test, but its N stays in the baseline.",
    "A year carries its excess N into the next only if it earned nothing. A year that is held with tonnes counts as "
    "having earned.",
    "When last year's crop was a different one, its excess is measured against that crop's own mean before the start "
    "(§3.5.1.1). If the field never grew it before, the mean is 0 for a crop that needs no N, and otherwise this "
    "year's baseline (Eq. 5.15).",
    "If a field has under two years of yield history, the county's average stands in (Table 6.1), so any yield below "
    "the county's counts as leakage.",
    "A renewed crediting period keeps the first period's yield history, as it keeps its baseline.",
    "Tries are counted for each field and crop. To be in grace, a first try must beat the NUE of the baseline.",
    "A try that meets the benchmark releases no grace while it is itself held. The claims in grace go on waiting, and "
    "are not forfeited.",
    "An inhibitor earns only with ammonium-forming N, from 30 days before planting to that day. Where the records "
    "give no dates, or do not say what form the N takes, it counts with a warning.",
    "Even with no planting date, an inhibitor is too early if it was applied before 1 January for a crop that is sown "
    "in spring.",
    "Any baseline row that names an inhibitor or a slow-release product shows that the field already used one, even "
    "if the row's rate is 0.",
    "A legal limit caps that year's baseline total N, and the excess comes off synthetic N first (§3.5.2). The same "
    "cap applies when that year's excess is carried over.",
    "A project is listed in time if one of the fields of its first year was submitted by that field's harvest (§3.2). "
    "Only fields that have both dates are tested.",
    "Tile drains that were laid since the start make the field ineligible from their first crop year.",
    "If a field has neither tile drains nor twelve months of weather, the share of N that leaches is taken as 0.3 in "
    "deductions and as 0 in an estimate. Each choice gives the lower credit.",
    "A season's fuel comes from its energy rows if it has any, and otherwise from its machine passes. An increase of "
    "at most 5% is ignored on an energy row that gives baseline_use, and never on a pass.",
    "Eq. 5.19 gives tonnes per acre, so it is multiplied by acres. Eq. 5.31 and 5.32 are labelled per acre, but "
    "already give tonnes per field.",
    "Appendix E's 11.66 lb/gal for UAN 28% is a misprint for 10.66, and its manure weights are in lb/gal, not "
    "ton/gallon.",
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
