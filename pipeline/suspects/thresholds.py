"""Where "odd" begins. The figures are ours, and are kept in the reference data."""

from types import SimpleNamespace

from pipeline.equations import constants

LIMIT = SimpleNamespace(**{name: factor.value for name, factor in constants("doubts").items()})
