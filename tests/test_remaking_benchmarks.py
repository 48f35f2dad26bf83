import pytest

from tools.remake_benchmarks import with_tables


def table(header, cell):
    return f"| {header} |\n|---|\n| {cell} |\n\n"


def test_tables_find_their_places_after_the_command_in_any_order():
    before = table("a", "earlier")
    page = before + table("a", 0) + table("b", 0) + table("a", 0) + table("c", "kept")
    output = table("b", 1) + "A remark.\n" + table("a", 2) + table("a", 3)
    wanted = before + table("a", 2) + table("b", 1) + table("a", 3) + table("c", "kept")
    assert with_tables(page, len(before), output) == wanted


def test_a_table_with_no_place_is_an_error_that_keeps_the_figures():
    with pytest.raises(SystemExit, match=r"(?s)no place.*\| b \|.*17"):
        with_tables(table("a", 0), 0, table("b", 1) + table("a", 17))
