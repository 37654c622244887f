"""The thresholds at which a record is doubted. They are our own, and are kept in the reference data."""

from types import SimpleNamespace

from pipeline.equations import constants

LIMIT = SimpleNamespace(**{name: factor.value for name, factor in constants("doubts").items()})
