"""Converts degrees to metres on the WGS 84 ellipsoid."""

import polars as pl

_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014
_RADIANS_PER_DEGREE = 0.017453292519943295


def north_m_per_degree(latitude: pl.Expr) -> pl.Expr:
    return _RADIANS_PER_DEGREE * _RADIUS_M * (1 - _ECCENTRICITY_SQUARED) / _flattening(latitude) ** 3


def east_m_per_degree(latitude: pl.Expr) -> pl.Expr:
    return _RADIANS_PER_DEGREE * _RADIUS_M * latitude.radians().cos() / _flattening(latitude)


def distance_m(north_degrees: pl.Expr, east_degrees: pl.Expr, latitude: pl.Expr) -> pl.Expr:
    """Give the length of a short step at this latitude."""
    north_m, east_m = north_degrees * north_m_per_degree(latitude), east_degrees * east_m_per_degree(latitude)
    return (north_m**2 + east_m**2).sqrt()


def _flattening(latitude: pl.Expr) -> pl.Expr:
    return (1 - _ECCENTRICITY_SQUARED * latitude.radians().sin() ** 2).sqrt()
