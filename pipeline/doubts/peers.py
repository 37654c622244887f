"""Groups a record with its peers, the farm's other records of its kind. Other farms are never compared."""

import polars as pl
from polars import col

from schemas import words

# The farm's seasons of one crop, irrigated or not, as one integer.
CROP_PEERS = (col.farm_key * len(words.CROPS) + col.crop.to_physical()) * 2 + col.irrigated
# The farm's rows of one product, for the crop or for a cover crop.
_PRODUCT = pl.coalesce(col.product_name.to_physical(), col.product.to_physical()).cast(pl.Int64)
PRODUCT_PEERS = (col.farm_key * 2**32 + _PRODUCT) * 2 + col.cover_crop
ON_ZONE_KG_HA = pl.when(col.n_kg_ha > 0).then(col.n_kg_ha / col.treated_fraction)
PRODUCTS = "product_ends"


def among(rows: pl.DataFrame, peers: pl.Series) -> pl.DataFrame:
    """The rows of these `peers`. One quick pass over all the rows picks them, and leaves few to be sorted."""
    return rows.clear() if peers.is_empty() else rows.filter(col.peers.is_in(peers.implode()))


def ends_of(*values: str) -> list[pl.Expr]:
    """For `agg`: the peers' least and largest of each value, between which their middle values lie."""
    return [end for v in values for end in (col(v).min().alias(f"least {v}"), col(v).max().alias(f"most {v}"))]


def product_ends(applications: pl.DataFrame) -> pl.DataFrame:
    """Each farm's products, with the ends of their rates and of their units. One pass serves several doubts."""
    rows = applications.select(peers=PRODUCT_PEERS, n_on_zone_kg_ha=ON_ZONE_KG_HA, unit=col.rate_unit.to_physical())
    return rows.group_by("peers").agg(*ends_of("n_on_zone_kg_ha", "unit"), rows=pl.len())


def positions_among(rows: pl.DataFrame, peers: pl.Expr, picked: pl.Series) -> pl.Series:
    return rows.select(peers.is_in(picked.implode()).arg_true()).to_series()


def spread(value: str) -> pl.Expr:
    """Give the ratio of the peers' largest value to their least, after `ends_of`."""
    return col(f"most {value}") / col(f"least {value}")


def with_middles(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """Adds the peers' count and their two middle values.

    A low figure is held against the upper middle and a high one against the lower, so that a slip does not hide
    by moving the median toward itself, even in half of the seasons.
    """
    middles = rows.group_by("peers").agg(
        peer_count=pl.len(),
        lower_middle=col(value).quantile(0.5, "lower"),
        upper_middle=col(value).quantile(0.5, "higher"),
    )
    return rows.join(middles, on="peers", maintain_order="left")


def with_runners_up(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """Adds the peers' count and median, their second least value and their second largest."""
    ordered = col(value).sort()
    others = rows.group_by("peers").agg(
        peer_count=pl.len(),
        middle=col(value).median(),
        second_least=ordered.slice(1, 1).first(),
        second_most=ordered.tail(2).first(),
    )
    return rows.join(others, on="peers", maintain_order="left")
