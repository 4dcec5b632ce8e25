from contextlib import suppress
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from iotools import TableError
from iotools.workbook import _parameters


@pytest.mark.parametrize(
    ("typed", "kind", "value"),
    [
        ("01", str, "01"),
        ("NO", str | None, "NO"),
        ("1e-6", float, 1e-6),
        ("۱۳۹۵", int, 1395),
        ("none", str | dict | None, None),
        ("False", bool, False),
        ("ras, gras", list[str], ["ras", "gras"]),
        ("[01, NO]", list[str], ["01", "NO"]),
        ("2,1.5", list[float], [2.0, 1.5]),
        ("{path: a.xlsx, sheet: 01}", str | dict, {"path": "a.xlsx", "sheet": "01"}),
        ("my tables, 1395.xlsx", str | list | dict, "my tables, 1395.xlsx"),
        (2004, str, "2004"),
        (1, float, 1.0),
    ],
)
def test_values_take_the_declared_type(typed, kind, value):
    found = _parameters.coerce("x", typed, kind)
    assert found == value and type(found) is type(value)


@pytest.mark.parametrize(
    ("typed", "kind"),
    [
        ("2.5", int),
        ("nan", float),
        ("maybe", bool),
        (True, int),
        (None, str),
        ("[a", list[str]),
        ("1,x", list[int]),
    ],
)
def test_ill_typed_values_are_refused_by_name(typed, kind):
    with pytest.raises(TableError, match="Parameter 'year' must be"):
        _parameters.coerce("year", typed, kind)


def test_a_yaml_file_keeps_codes_as_typed(tmp_path):
    path = tmp_path / "p.yaml"
    path.write_text("region: NO\ncode: 01\nactual: null\noriginal: true\n", encoding="utf-8-sig")
    assert _parameters.read_file(path) == {
        "region": "NO",
        "code": "01",
        "actual": None,
        "original": True,
    }
    path.write_text("a: 1\nb: [\n")
    with pytest.raises(TableError, match="line 3"):
        _parameters.read_file(path)


def test_declarations_give_type_default_and_help():
    source = '# the years\nyears: list[int] = [1, 2]\nname: str | None = "جدول#"  # a name'
    cell = new_code_cell(source, metadata={"tags": ["parameters"]})
    found = _parameters.declared(new_notebook(cells=[cell]))
    assert found["years"] == _parameters.Parameter(list[int], [1, 2], "the years")
    assert found["name"] == _parameters.Parameter(str | None, "جدول#", "a name")


def session(*cells):
    """A notebook's globals after these cells, without annotations, as on Python 3.14."""
    namespace = {"In": ["", *cells], "Path": Path}
    for cell in cells:
        with suppress(SyntaxError):
            exec(cell, namespace)
    namespace.pop("__annotations__", None)
    _parameters.check_namespace(namespace)
    return namespace


DECLARED = "tol: float = 1.0\nmethods: list[str] | None = None"


def test_a_running_notebook_is_checked_without_its_annotations():
    found = session(DECLARED, "# Parameters\ntol = '1e-6'\nmethods = 'a, b'\n")
    assert (found["tol"], found["methods"]) == (1e-6, ["a", "b"])
    with pytest.raises(TableError, match="'tol' must be a number"):
        session(DECLARED, "tol = 'small'")
    with pytest.raises(TableError, match="Did you mean 'tol'"):
        session(DECLARED, "# Parameters\ntoll = 1\n")


def test_slips_that_were_corrected_and_other_types_do_not_stop_a_notebook():
    slips = ["tol: = (", "# Parameters\ntoll = 1\n", "# Parameters\ntol = 2\n"]
    found = session(DECLARED, *slips, "place: Path | None = 'x'\nlater: int\nn: 'int' = 3")
    assert (repr(found["tol"]), found["place"], found["n"]) == ("2.0", "x", 3)
