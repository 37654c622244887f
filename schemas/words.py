"""The fixed vocabularies of the input tables."""

PROTOCOLS = ("nerp-2", "nerp-draft", "ab-tillage", "car-nmp", "millar-2010")
BASELINES = ("conventional", "dynamic-1", "dynamic-2", "records", "mrtn")
CROPS = (
    *("barley", "buckwheat", "canary_seed", "canola", "chickpeas", "corn_grain", "corn_silage", "cotton"),
    *("dry_beans", "dry_peas", "durum_wheat", "fallow", "flax", "forage_seed", "hay_grass", "hay_legume"),
    *("hay_mixed", "lentils", "mixed_grains", "mustard", "oats", "perennial_forage", "potatoes", "rye"),
    *("safflower", "sorghum_grain", "soybeans", "spring_wheat", "sunflower", "tomatoes_processing"),
    *("triticale", "winter_wheat", "other"),
)
COUNTRIES = ("CA", "US")
LEVELS_4R = ("basic", "intermediate", "advanced")
PLACEMENTS = ("band", "injected", "broadcast")
SOURCES = ("synthetic", "manure", "other_organic")
EEFS = ("none", "nitrification_inhibitor", "slow_release", "urease_inhibitor")
TILLAGE = ("no_till", "reduced_till", "full_till")
TILLAGE_REGIONS = ("east", "east_central", "parkland", "dry_prairie", "west")
UNWEIGHED_METHODS = ("yield_monitor", "estimate")
MASS_METHODS = ("commercial_scale", "fixed_scale", "mobile_scale", "bin_volume", *UNWEIGHED_METHODS)  # the surest first
FUELS = ("diesel", "gasoline")
STATUSES = ("invalid", "not_claimed", "ineligible", "held", "credited")  # the first that applies wins
BASES = ("registry", "estimate")

MASSES = ("kg", "t", "lb", "ton", "cwt")
VOLUMES = ("L", "US gal", "imp gal", "gal")
NITROGEN = ("kg N", "lb N")
AREA_UNITS = ("ha", "ac")
DENSITY_UNITS = ("lb/gal", "kg/L")


def per_area(*amounts: str) -> tuple[str, ...]:
    return tuple(f"{amount}/{area}" for amount in amounts for area in AREA_UNITS)


def per_area_or_field(*amounts: str) -> tuple[str, ...]:
    return (*per_area(*amounts), *amounts)


BULK_VOLUMES = ("m3", "1000 L", "1000 US gal", "1000 imp gal", "1000 gal")
RATE_UNITS = (*per_area_or_field(*NITROGEN, *MASSES, *VOLUMES), *per_area_or_field(*BULK_VOLUMES))
N_TEST_UNITS = (
    *("lb/ton", "kg/t", "mg/kg", "%"),
    *("lb/1000 gal", "lb/1000 US gal", "lb/1000 imp gal", "lb/gal", "kg/m3", "kg/1000 L", "kg/L", "mg/L"),
)
YIELD_UNITS = per_area_or_field("bu", *MASSES)
AVERAGE_YIELD_UNITS = per_area("bu", *MASSES)
ADVICE_UNITS = per_area_or_field(*NITROGEN, "kg", "lb")
PURCHASE_UNITS = (*NITROGEN, *MASSES)
STOCK_UNITS = (*NITROGEN, *MASSES, *VOLUMES, *BULK_VOLUMES)
ENERGY_UNITS = per_area_or_field(*VOLUMES, "kWh")
