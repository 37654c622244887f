"""Numbers as a doubt's message and value show them."""

import polars as pl


def typed(number: pl.Expr) -> pl.Expr:
    """A figure as the grower gave it, without the float noise that a spreadsheet or a conversion adds."""
    return number.cast(pl.Float64).round_sig_figs(10).cast(pl.String).str.strip_suffix(".0")


def about(number: pl.Expr, digits: int = 3) -> pl.Expr:
    """A figure that we worked out, rounded, with its thousands marked: 3,400."""
    parts = typed(number.cast(pl.Float64).round_sig_figs(digits)).str.extract_groups(r"^(-?\d+)(.*)$").struct
    whole = parts.field("1").str.reverse().str.replace_all(r"(\d{3})\B", "$1,").str.reverse()
    return whole + parts.field("2")
