"""Other people's figures: a retailer's invoices, the fertilizer in store, and scale tickets."""

from schemas import words
from schemas.columns import Column, Kind, Table, amount, code, date, number, percent, text, word
from schemas.keys import FARM_ID, YEAR

_PRODUCT = Column(name="product", meaning="A product's name or grade", kind=Kind.NAME, required=True)
_UNIT = word("unit", "Unit of the quantity", words.STOCK_UNITS, required=True, may_be_blank=True)
_CONTENT = (
    percent("n_pct", "N content, if not the product's usual; 0 for one that holds none"),
    amount("density", "Density of a liquid, if not the product's usual", above_low=True),
    word("density_unit", "Unit of the density; the gallon is the US one", words.DENSITY_UNITS),
    word("source", "Kind of N, if not the product's usual", words.SOURCES),
)

INVOICES = Table(
    "invoices",
    "line of a retailer's invoice",
    (
        *(FARM_ID, YEAR, _PRODUCT),
        number("quantity", "Amount bought; negative for a return", required=True, may_be_blank=True),
        *(_UNIT, *_CONTENT),
        date("date", "Day of the invoice; it gives the crop year where that is blank"),
        code("invoice", "The invoice's number"),
        code("item_code", "The retailer's code for the product; for the reader only"),
        text("field_id", "Where it was delivered; for the reader only"),
    ),
)
STOCKS = Table(
    "stocks",
    "product carried into a crop year",
    (
        *(FARM_ID, YEAR, _PRODUCT),
        amount("quantity", "Amount left from earlier crop years", required=True, may_be_blank=True),
        *(_UNIT, *_CONTENT),
    ),
)
LOADS = Table(
    "loads",
    "weighed load of a harvest",
    (
        text("field_id", "The field that it came from; blank for a load of the farm's whole crop"),
        text("farm_id", "The farm; needed where the field is blank, or where two farms have a field of that name"),
        word("crop", "The crop; needed where the field is blank", words.CROPS),
        YEAR,
        date("date", "Day of weighing; it gives the crop year where that is blank"),
        amount("net_weight", "Weight of the crop, before any shrink for moisture", required=True),
        word("unit", "Unit of the weight", (*words.MASSES, "bu"), required=True),
        percent("moisture_pct", "Moisture when it was weighed"),
        code("ticket", "The scale ticket's number"),
        word("mass_method", "How it was weighed", words.MASS_METHODS),
    ),
)

FARM_TABLES = (INVOICES, STOCKS, LOADS)
