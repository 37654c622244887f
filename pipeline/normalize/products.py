"""Finds the product that a name or a grade stands for."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

import polars as pl

import reference_data
from pipeline import spellings
from schemas import reference
from schemas.spellings import PRODUCT_NAMES

# What follows the name of something that is declared to hold no N.
NO_N = "(no N)"
SPRAY = "n_free_spray"
# Each kind of inhibitor is both an eef and a product. Nitrification is first: a product with both counts as that.
INHIBITOR_KINDS = ("nitrification_inhibitor", "urease_inhibitor")
INHIBITORS = (*INHIBITOR_KINDS, "inhibitor")
# What is applied, and is no fertilizer.
SPRAYS = (SPRAY, *INHIBITORS)
DECLARING_NO_N = 'If the product holds no N, map its name to "none" under [words.product] in settings.toml.'

_PART = r"((?:[1-3]\d\d|\d{1,2})(?:[.,]\d+)?)"
_GRADE = re.compile(rf"(?<![\d.,-]){_PART} ?- ?{_PART} ?- ?{_PART}(?: ?[-+] ?\d+(?:[.,]\d+)? ?(?:s|zn|b)?\b)*(?![\d-])")
_OTHER_MARKS = re.compile(r"(?<![\d.,:/-])(\d\d)([:/ ])(\d\d?)\2(0|00)(?![\d.,:/-])")
_SULFUR = re.compile(r"(?:[^-+]+[-+]){3} ?(\d+)")
_PERCENT = re.compile(rf"(?<![\d.,]){_PART}(?: ?%? ?(?:-|to) ?{_PART})? ?%(?: ?(?:n|nitrogen)\b)?")
_OTHER_NUTRIENT = re.compile(
    r"[\d.,-]+ ?% ?(potassium|potash|k2o|k|phosphorus|phosphate|p2o5|p|sul(f|ph)ur|s|zinc|zn)\b"
)
# No compost or meal is this rich in N, P, K and S together, so such a blend is synthetic.
_SYNTHETIC_NUTRIENT_PCT = 26
# No blend is richer in N than its urea. A figure above that is pounds per acre, as prairie growers write blends.
_RICHEST_BLEND_N_PCT = 46
_ANHYDROUS_N_PCT = (80, 83)
_ANY_INHIBITOR = re.compile(r"\b((n|nitrogen) )?(inhibit(or|eur)|stabili[sz](er|ateur))s?\b")
# What may follow an inhibitor's name. A number from 25 to 99 may be a fertilizer's strength, as in Agrotain 46.
_TRADE_SUFFIX = re.compile(r"((ii|hl|sc|advanced|ultra|dri ?maxx|nxtgen) ?)*((1?\d|2[0-4]|\d{3,4})( \d)? ?[a-z]{0,2})?")
_JOINING_WORDS = re.compile(r"\b(with|w|and|plus|treated)\b|[&+®™]")
# Words that say how a product is sold, and not what it is. Liquid urea is weaker, so a liquid needs its grade.
_DRY_FORMS = re.compile(r"\b(dry|granular|prilled|fertili[sz]er|bulk|bagged)\b")
_FORM_WORDS = re.compile(rf"{_DRY_FORMS.pattern}|\b(n|npks?|liquid|solution)\b")
# Makers' grades of one product differ by a point or two. Any more, and the name or the grade is wrong.
_GRADE_SPREAD_PCT = 2
# More unknown names than this are no misspellings, and suggestions would only be slow.
_MOST_SUGGESTED = 200
_UNKNOWN = {"usual_eef": "none", "uan": False}
USUAL = ("usual_n_pct", "usual_lb_per_us_gal", "usual_source", "usual_eef", "usually_ammonium_based", "uan")
# For what may be pounds of each nutrient: those of N, and the least that a blend of them all could weigh.
AS_POUNDS = ("first_figure", "least_blend_lb")


def identify(names: pl.Series) -> pl.DataFrame:
    """Give for each distinct `product` as typed its `product_name`, usual properties, and a `suggestion`."""
    rows = [{**_identified(name), "product": name} for name in sorted(names.unique().drop_nulls())]
    for row in [row for row in rows if row.keys() == {*_UNKNOWN, "product"}][:_MOST_SUGGESTED]:
        row["suggestion"] = _suggestion(row["product"])
    products = reference_data.load("common", reference.PRODUCTS)
    schema = {"product": pl.Categorical(), "product_name": pl.Categorical(), "suggestion": pl.Categorical()}
    return pl.DataFrame(
        rows,
        schema={**schema, **{name: products[name].dtype for name in USUAL}, **dict.fromkeys(AS_POUNDS, pl.Float64)},
    )


def product_name(name: str) -> str | None:
    return _identified(name).get("product_name")


def is_in_pounds(name: str) -> bool:
    """Whether it is a blend whose figures are too large for a grade."""
    product = _identified(name)
    return "first_figure" in product and "usual_n_pct" not in product


def holds_no_n(name: str) -> bool:
    """Whether it is something that was applied, and has no N."""
    return _identified(name).get("usual_n_pct") == 0 and product_name(name) != "none"


def is_spray(name: str) -> bool:
    """Tell whether it is water, a pesticide or an inhibitor, or is declared to hold no N."""
    return product_name(name) in SPRAYS


def is_organic(name: str) -> bool:
    """Tell whether a product is organic. An unknown name is, if it speaks of manure."""
    source = _identified(name).get("usual_source")
    return (
        source != "synthetic" if source else bool(re.search(r"(?i)manure|litter|slurry|compost|\b(pit|lagoon)\b", name))
    )


def is_source_of_n(name: str) -> bool:
    product = _identified(name)
    return product.get("usual_source") is not None and product.get("usual_n_pct") != 0


@lru_cache(maxsize=4096)
def _identified(typed: str) -> dict[str, Any]:
    if not typed.lower().endswith(NO_N.lower()):
        return _described(_plain(typed))
    text = _plain(typed[: -len(NO_N)])
    product = _described(text)
    # Neither a fertilizer nor an inhibitor can be declared away.
    if product.get("usual_source") is not None and product.get("usual_n_pct") != 0:
        return _by_key()["none"]
    if product.get("product_name") in INHIBITORS:
        return product
    kinds = (eef for eef, pattern in _additives() if pattern.search(text))
    return _by_key()[spellings.key(next(kinds, "inhibitor" if _ANY_INHIBITOR.search(text) else SPRAY))]


def _plain(typed: str) -> str:
    # Normalizing would spell ™ as letters of the name.
    text = unicodedata.normalize("NFKC", typed[:200].replace("™", "®")).lower()
    return _OTHER_MARKS.sub(r"\1-\3-\4", re.sub("[‐-―−]", "-", text))


def _described(text: str) -> dict[str, Any]:
    if (named := _named(text)) and named["product"] in INHIBITORS and "?" not in text:
        return named
    for eef, pattern in _additives():
        if pattern.search(text):
            if _names_only_an_inhibitor(text):
                return _by_key()[spellings.key(eef)]
            for _, additive in _additives():
                text = additive.sub(" ", text)
            carrier = _untreated(_JOINING_WORDS.sub(" ", text))
            if carrier.get("product_name") and carrier["usual_eef"] == "none":
                return {**carrier, "usual_eef": eef}
            suggestion = " Its name mentions an inhibitor, so give its eef too."
            return {**_UNKNOWN, "usual_n_pct": carrier.get("usual_n_pct"), "suggestion": suggestion}
    return _untreated(text)


def _names_only_an_inhibitor(text: str) -> bool:
    """Tell `N-Serve 24` from `28 + Instinct` and `Agrotain treated`, which are fertilizers."""
    if re.search(r"^\W*\d|[?%+&/]|\d-\d", text):
        return False
    for _, additive in _additives():
        text = additive.sub(" ", text)
    return _TRADE_SUFFIX.fullmatch(" ".join(spellings.tokens(_ANY_INHIBITOR.sub(" ", text)))) is not None


def _untreated(text: str) -> dict[str, Any]:
    # With two grades, it is a blend whose shares are not known.
    if "?" in text or len(re.findall(r"\d-[\d.]+-\d", text)) > 1:
        return _UNKNOWN
    if grade := _GRADE.search(text):
        sulfur = _SULFUR.match(grade[0])
        nutrients_pct = [float(part.replace(",", ".")) for part in grade.groups()]
        return _graded(text.replace(grade[0], " "), nutrients_pct, float(sulfur[1]) if sulfur else 0)
    if named := _named(text):
        return named
    if (bare := _OTHER_NUTRIENT.sub(" ", text)) != text:
        # Urea with 10% sulfur is not 46% N, so a product that has N must say how much.
        found = _untreated(bare)
        return found if found.get("usual_n_pct") == 0 or _PERCENT.search(bare) else _UNKNOWN
    if (percent := _PERCENT.search(text)) and (named := _named(text.replace(percent[0], " "))):
        # Inhibitor 32% may be treated UAN.
        if named["product"] in INHIBITORS:
            return _UNKNOWN
        low, high = (float((part or percent[1]).replace(",", ".")) for part in percent.groups())
        # A maker's narrow range, as in Urea 45-46%, is taken at its middle.
        if low == high or (0 < high - low <= _GRADE_SPREAD_PCT and named["usual_source"] == "synthetic"):
            # The percentage in Potash 60% is not of N.
            return (
                named
                if named["usual_n_pct"] == 0 and percent[0].endswith("%")
                else _at_strength(named, (low + high) / 2)
            )
    return _UNKNOWN


def _named(text: str) -> dict[str, Any] | None:
    """Look a product up by its name, or by two of its names together, such as Anhydrous (NH3)."""
    # A decimal mark is not punctuation: UAN 2.8 is not UAN 28.
    if re.search(r"\d[.,]\d", text):
        return None
    found = [_by_key().get(spellings.key(part)) for part in re.split("[()/]", text) if spellings.key(part)]
    agreed = found[0] if found and all(other is found[0] for other in found) else None
    words = spellings.tokens(text)
    for cut in range(1, len(words)):
        if (first := _by_key().get("".join(words[:cut]))) and first is _by_key().get("".join(words[cut:])):
            agreed = first
    bare = _by_key().get(spellings.key(_DRY_FORMS.sub(" ", text)))
    # Dry manure is not as rich as manure.
    bare = bare if bare and bare["usual_source"] == "synthetic" else None
    return _by_key().get(spellings.key(text)) or agreed or bare


def _graded(name: str, nutrients_pct: list[float], sulfur_pct: float) -> dict[str, Any]:
    grade = "-".join(f"{part:g}" for part in nutrients_pct)
    usual = next((product for product in _by_key().values() if product["usual_grade"] == grade), None)
    named = _named(name)
    if named and named["product"] != "blend":
        # The grade tells which of the solutions a plain UAN is.
        return _at_strength(usual if usual and usual["uan"] and named["product"] == "uan" else named, nutrients_pct[0])
    # Any other name may be a coated or treated product, so it is not taken for the grade's usual one.
    if usual and not spellings.key(_FORM_WORDS.sub(" ", name)):
        return {**usual, "usual_n_pct": nutrients_pct[0]}
    n, others = nutrients_pct[0], sum(nutrients_pct[1:]) + sulfur_pct
    as_pounds = {"first_figure": n, "least_blend_lb": _least_blend_lb(*nutrients_pct, sulfur_pct)} if n else {}
    anhydrous = _ANHYDROUS_N_PCT[0] <= n <= _ANHYDROUS_N_PCT[1] and not others
    if n and not anhydrous and (sum(nutrients_pct) > 100 or n > _RICHEST_BLEND_N_PCT + (0 if others else 1)):
        return {**_UNKNOWN, **as_pounds, "usual_source": "synthetic"}
    source = "synthetic" if sum(nutrients_pct) + sulfur_pct >= _SYNTHETIC_NUTRIENT_PCT else None
    return {
        **_UNKNOWN,
        **({} if anhydrous else as_pounds),
        "usual_n_pct": n,
        "usual_source": source if n else "synthetic",
    }


def _least_blend_lb(*nutrients_lb: float) -> float:
    """The weight of urea, DAP, potash and elemental sulfur that holds these pounds of N, P2O5, K2O and S."""
    n, phosphate, potash, sulfur = nutrients_lb
    dap_lb = phosphate / 0.46
    return dap_lb + max(n - 0.18 * dap_lb, 0) / 0.46 + potash / 0.62 + sulfur / 0.9


def _at_strength(product: dict[str, Any], n_pct: float) -> dict[str, Any]:
    usual_pct = product["usual_n_pct"]
    if n_pct > 100:
        return {**_UNKNOWN, "suggestion": " The N in its name is over 100%."}
    if usual_pct is not None and product["usual_source"] == "synthetic" and abs(n_pct - usual_pct) > _GRADE_SPREAD_PCT:
        return {**_UNKNOWN, "suggestion": f" The N in its name is not that of {product['product']}, {usual_pct:g}%."}
    return {**product, "usual_n_pct": n_pct}


@lru_cache(maxsize=_MOST_SUGGESTED)
def _suggestion(typed: str) -> str | None:
    nearest = spellings.nearest(typed, {key: product["product"] for key, product in _by_key().items()}, cutoff=0.7)
    return nearest and f" Did you mean {nearest}?"


@cache
def _additives() -> list[tuple[str, re.Pattern[str]]]:
    """List each kind of inhibitor, with its names."""
    known = spellings.vocabulary(INHIBITOR_KINDS)
    patterns = []
    for eef in INHIBITOR_KINDS:
        names = sorted((name for name, meant in known.items() if meant == [eef] and len(name) > 2), key=len)
        either = "|".join("[- ]?".join(name) for name in reversed(names))
        patterns.append((eef, re.compile(rf"\b({either})\b")))
    return patterns


@cache
def _by_key() -> dict[str, dict[str, Any]]:
    rows = reference_data.load("common", reference.PRODUCTS).iter_rows(named=True)
    by_name = {row["product"]: {**row, "product_name": row["product"]} for row in rows}
    spelled = reference_data.load("spellings", PRODUCT_NAMES).iter_rows()
    others = {key: by_name[name] for name, listed in spelled for key in spellings.keys(listed)}
    return others | {spellings.key(name): product for name, product in by_name.items()}
