"""Gives rows the fleet's own names for farms and fields, where a file has an alias or a legal land description."""

import polars as pl
from polars import col

from pipeline.findings import error, run_checks
from pipeline.name_keys import name_key_expr
from schemas.answers import ALIASES

_NAMES = ["farm_id", "field_id"]
_CHECKS = (
    error(
        "unknown_field",
        "field_id",
        ~col.is_known & col.field_id.is_not_null(),
        "The farm has no field of this name, so the alias names nothing. Correct it.",
    ),
    error(
        "alias_taken",
        "alias",
        col.is_taken,
        "Another farm, or another of this farm's fields, goes by this name too. Give each name to just one.",
    ),
)


class OtherNames:
    """Aliases match in any case and punctuation. A name that a farm or field has itself is never changed."""

    def __init__(self, aliases: pl.DataFrame, fields: pl.DataFrame) -> None:
        """`aliases` are typed rows of that table, and `fields` have their names and perhaps `legal_land`."""
        self._fields = fields.select(_NAMES).unique()
        aliases = pl.concat([ALIASES.empty(), aliases], how="diagonal").drop_nulls(["farm_id", "alias"])
        judged = self._judged(aliases.with_columns(key=name_key_expr(col.alias)))
        self.findings = run_checks(ALIASES.name, judged, _CHECKS)
        sound = judged.filter(col.is_known & ~col.is_taken)
        self.of_farms = sound.filter(col.field_id.is_null()).unique("key").select("key", "alias", "farm_id")
        self._of_fields = sound.drop_nulls("field_id").select("key", *_NAMES).unique()
        self._legal_land = fields.drop_nulls("legal_land") if "legal_land" in fields.columns else None

    def take_any_case(self) -> None:
        """Let the farms' and fields' own names match in any case and punctuation too, unless two are then alike."""
        farms = self._fields.select(key=name_key_expr(col.farm_id), alias="farm_id", farm_id="farm_id").unique()
        self.of_farms = pl.concat([self.of_farms, farms.filter(col.key.is_unique())]).unique("key", keep="first")
        fields = self._fields.select(name_key_expr(col.field_id).alias("key"), *_NAMES)
        self._of_fields = pl.concat([self._of_fields, fields]).unique()

    def applied_to(self, rows: pl.DataFrame) -> pl.DataFrame:
        if "farm_id" in rows.columns and not self.of_farms.is_empty():
            rows = self._with_own_farms(rows)
        has_names = not self._of_fields.is_empty() or self._legal_land is not None
        return self._with_own_fields(rows) if has_names and "field_id" in rows.columns else rows

    def _judged(self, aliases: pl.DataFrame) -> pl.DataFrame:
        """Add whether each alias names something, and whether anything else has its name."""
        if aliases.is_empty():
            return aliases.with_columns(is_known=False, is_taken=False)
        farms = self._fields.select("farm_id", field_id=pl.lit(None, pl.String)).unique()
        own = pl.concat([farms, self._fields]).with_columns(key=name_key_expr(pl.coalesce("field_id", "farm_id")))
        # A farm's name is its own in the fleet, and a field's within its farm.
        within = pl.when(col.field_id.is_not_null()).then(col.farm_id).alias("within")
        names = (
            pl.concat([own, aliases.select(own.columns)]).unique().group_by("key", within).agg(is_taken=pl.len() > 1)
        )
        judged = aliases.with_columns(within).join(names, on=["key", "within"], nulls_equal=True, maintain_order="left")
        known = own.select(*_NAMES, is_known=True)
        judged = judged.join(known, on=_NAMES, how="left", nulls_equal=True, maintain_order="left")
        return judged.with_columns(col.is_known.fill_null(False))

    def _with_own_farms(self, rows: pl.DataFrame) -> pl.DataFrame:
        strange = rows.select(typed=col.farm_id.unique()).filter(~col.typed.is_in(self._fields["farm_id"].implode()))
        found = strange.with_columns(key=name_key_expr(col.typed)).join(self.of_farms, on="key")
        return rows.with_columns(col.farm_id.replace(found["typed"], found["farm_id"]))

    def _with_own_fields(self, rows: pl.DataFrame) -> pl.DataFrame:
        farm = col.farm_id if "farm_id" in rows.columns else pl.lit(None, pl.String)
        named = rows.select(typed_farm=farm, typed="field_id")
        strange = named.filter(
            col.typed.ne_missing(col.typed.shift()) | col.typed_farm.ne_missing(col.typed_farm.shift())
        )
        if self._of_fields.is_empty():
            # Only a legal description could match, and those have a meridian.
            strange = strange.filter(col.typed.str.contains(r"\d\W*[Ww]? ?[456] ?[Mm]?$"))
        strange = strange.unique().join(self._fields, left_on=["typed_farm", "typed"], right_on=_NAMES, how="anti")
        strange = strange.filter(col.typed_farm.is_not_null() | ~col.typed.is_in(self._fields["field_id"].implode()))
        if strange.is_empty():
            return rows
        found = strange.with_columns(key=name_key_expr(col.typed)).join(self._of_fields, on="key")
        if self._legal_land is not None:
            places = self._legal_land.select(*_NAMES, key=_legal_key(col.legal_land.cast(pl.String)))
            by_place = strange.with_columns(key=_legal_key(col.typed)).join(places, on="key")
            found = pl.concat([found, by_place.join(found, on=strange.columns, how="anti", nulls_equal=True)])
        found = found.filter(col.typed_farm.is_null() | (col.typed_farm == col.farm_id)).drop("key").unique()
        # Two fields on one quarter section cannot be told apart by it.
        found = found.filter(pl.struct(strange.columns).is_unique())
        own = named.join(found, on=strange.columns, how="left", nulls_equal=True, maintain_order="left")
        return rows.with_columns(
            farm_id=own["farm_id"].fill_null(own["typed_farm"]), field_id=own["field_id"].fill_null(own["typed"])
        )


def _legal_key(text: pl.Expr) -> pl.Expr:
    """Give one key for `NW-03-51-14-W4`, `nw 3 51 14 W4M` and `NW-3-51-14-4`. It is null for any other text."""
    parts = r"^\s*([NS][EW])\W*0*(\d+)\W+0*(\d+)\W+0*(\d+)(?:\W*W ?|\W+)([456]) ?M?\s*$"
    upper = text.str.to_uppercase()
    return pl.when(upper.str.contains(parts)).then(upper.str.replace(parts, "${1}-${2}-${3}-${4}-${5}"))
