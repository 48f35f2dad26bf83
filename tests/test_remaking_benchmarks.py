import shlex

import pytest

from tools.remake_benchmarks import remake, with_tables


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


def test_a_stopped_remake_keeps_whole_tables_and_goes_on(tmp_path):
    page, record, tool = (tmp_path / name for name in ("page.md", "finished.txt", "tool.py"))
    commands = "$ python TOOL a\n", "$ python TOOL b c\n"

    def written(*cells):
        a, b, c = map(table, "abc", cells)
        return commands[0] + a + commands[1] + b + c

    def remade(cell, failing):
        tool.write_text(
            "import sys\n"
            "for name in sys.argv[1:]:\n"
            f"    print(f'| {{name}} |\\n|---|\\n| {cell} |')\n"
            f"    assert name != {failing!r}\n"
            "    print()\n"
        )
        remake(page, {"TOOL": shlex.quote(str(tool))}, record)

    page.write_text(written(0, 0, 0))
    with pytest.raises(SystemExit, match="failed"):
        remade(1, failing="c")
    assert page.read_text() == written(1, 1, 0)
    remade(2, failing=None)
    assert page.read_text() == written(1, 2, 2)
