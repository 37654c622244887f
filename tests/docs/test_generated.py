import pytest

from tests.docs.generate import DOCS, pages


@pytest.mark.parametrize("name", pages())
def test_page_is_current(name):
    assert (DOCS / name).read_text(encoding="utf-8") == pages()[name](), "run `make docs`"
