import polars as pl
import pytest

from pipeline.intake.files import decoding, delimited, parquet
from tests.intake.inboxes import EARLIER_ROWS, as_parquet


@pytest.fixture(params=["small", "large", "parquet"])
def saved(request, monkeypatch):
    """Gives the files of a fleet whose applications have many usual rows, and then a last one."""
    if request.param == "large":
        monkeypatch.setattr(delimited.DelimitedGrid, "rows", lambda *_: None)
        monkeypatch.setattr(decoding, "FIRST_BLOCK_BYTES", 2048)
    monkeypatch.setattr(parquet, "BATCH_ROWS", 100)

    def save(header, usual, last):
        text = "\n".join([header, *[usual] * EARLIER_ROWS, last])
        if request.param != "parquet":
            return {"applications.csv": text}
        return as_parquet(pl.read_csv(text.encode(), infer_schema_length=None))

    return save
