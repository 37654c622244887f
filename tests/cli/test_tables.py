"""Tables on a screen of 80 columns."""

import pytest

from pipeline.cli.terminal import print_table, print_wrapped

NAME = "parkland-aggregated-nitrogen-2024"
HEADER = ("Project", "Protocol", "Year", "Issuable t", "Estimated t", "Held t")


@pytest.fixture
def printed(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")

    def lines(header, *rows):
        print_table(header, rows, decimals=1)
        return capsys.readouterr().out.splitlines()

    return lines


def test_a_table_that_fits_has_one_line_of_headings(printed):
    assert printed(("Project", "Held t"), ("north", 1.5)) == ["Project  Held t", "─" * 15, "north       1.5"]


def test_headings_wrap_before_a_name_does(printed):
    lines = printed(HEADER, (NAME, "nerp-2", "2024", 41, 0.0, 0.0))
    assert lines[-1].split() == [NAME, "nerp-2", "2024", "41", "0.0", "0.0"]
    assert max(map(len, lines)) <= 80


@pytest.mark.parametrize("name", [NAME, NAME * 2])
def test_a_name_with_no_room_gets_a_line_of_its_own_once(printed, name):
    figures = ("millar-2010", "2022–2025", 24222, 50910.4, 1210.8)
    lines = printed(HEADER, (name, *figures), (name, *figures), ("Total", *figures))
    shown = ["millar-2010", "2022–2025", "24222", "50,910.4", "1,210.8"]
    assert [line.split() for line in lines[-4:]] == [[name], shown, shown, ["Total", *shown]]
    assert max(map(len, lines)) <= 80


def test_prose_wraps_between_words_and_not_at_hyphens(printed, capsys):
    prose = f"{'word ' * 12}{NAME} {'word ' * 12}end"
    lines = printed(("n", "message"), (1, prose))
    print_wrapped(prose)
    for own in (lines[2:], capsys.readouterr().out.splitlines()):
        assert " ".join(own).split()[-26:] == prose.split()
        assert max(map(len, own)) <= 80
