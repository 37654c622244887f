"""Finds the product that a name or a grade stands for."""

import difflib
import re
from typing import Any

import polars as pl

import reference_data
from schemas import reference

_GRADE = re.compile(r"(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)-(\d+(?:\.\d+)?)(?:-\d+(?:\.\d+)?s?)?")
# No compost or meal is this rich in N, P and K together, so such a blend is synthetic.
_SYNTHETIC_NUTRIENT_PCT = 26
USUAL = ("usual_n_pct", "usual_lb_per_us_gal", "usual_source", "usual_eef", "usually_ammonium_based", "uan")


def identify(names: pl.Series) -> pl.DataFrame:
    """For each distinct `product` as typed: its `product_name`, usual properties, and a `suggestion`."""
    products = reference_data.load("common", reference.PRODUCTS)
    by_name = {row["product"]: row for row in products.iter_rows(named=True)}
    rows = [{**_identified(name, by_name), "product": name} for name in names.unique().drop_nulls()]
    schema = {"product": pl.Categorical(), "product_name": pl.Categorical(), "suggestion": pl.Categorical()}
    return pl.DataFrame(rows, schema={**schema, **{name: products[name].dtype for name in USUAL}})


def _identified(typed: str, by_name: dict[str, dict[str, Any]]) -> dict[str, Any]:
    name = typed.lower()
    if name in by_name:
        return {**by_name[name], "product_name": name}
    if grade := _GRADE.fullmatch(name):
        nutrients_pct = [float(part) for part in grade.groups()]
        usual = "-".join(f"{part:g}" for part in nutrients_pct)
        for product in by_name.values():
            if product["usual_grade"] == usual:
                return {**product, "product_name": product["product"], "usual_n_pct": nutrients_pct[0]}
        if sum(nutrients_pct) <= 100:
            source = "synthetic" if sum(nutrients_pct) >= _SYNTHETIC_NUTRIENT_PCT else None
            return {
                "usual_n_pct": nutrients_pct[0],
                "usual_source": source,
                "usual_eef": "none",
                "uan": False,
            }
    nearest = difflib.get_close_matches(name, by_name, n=1)
    return {
        "usual_eef": "none",
        "uan": False,
        "suggestion": f" Did you mean {nearest[0]}?" if nearest else None,
    }
