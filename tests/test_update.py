import numpy as np
import pytest
from numpy.testing import assert_allclose

import iotools as io

# Central Bank of Iran (2016), Input-output table of the Iranian economy, 1389, tables 1 to 7.
BASE = io.IOTable([[50, 100, 0], [30, 50, 20], [20, 50, 30]], output=[200, 300, 200])
OUTPUT, ROWS, COLUMNS = [200, 400, 300], [160, 150, 120], [100, 250, 80]
PRINTED = [[45.3, 114.7, 0], [36.2, 76.6, 37.2], [18.5, 58.7, 42.8]]


@pytest.mark.parametrize(
    "known",
    [
        {"output": OUTPUT, "row_totals": ROWS, "column_totals": COLUMNS},
        {"output": OUTPUT, "final_demand": [40, 250, 180], "value_added": [100, 150, 220]},
        {"row_totals": ROWS, "final_demand": [40, 250, 180], "primary_inputs": [100, 150, 220]},
    ],
)
def test_the_banks_example_from_any_sufficient_targets(known):
    table = io.update(BASE, io.Targets(**known, year=1389), "RAS").table
    assert_allclose(table.intermediate, PRINTED, atol=0.06)
    assert_allclose(table.value_added, [100, 150, 220])
    assert table.check()["holds"].all() and table.year == 1389


def test_naive_uses_output_alone():
    targets = io.Targets(output=OUTPUT, row_totals=ROWS, value_added=[1, 1, 1])
    table = io.update(BASE, targets, "naive").table
    assert_allclose(table.intermediate.iloc[0], [50, 400 / 3, 0])
    assert_allclose(table.value_added, [100, 400 / 3, 225])


def test_errors_say_what_is_lacking():
    with pytest.raises(io.TableError, match="row_totals or final_demand"):
        io.update(BASE, io.Targets(output=OUTPUT))
    with pytest.raises(io.TableError, match="Did you mean 'gras'"):
        io.update(BASE, io.Targets(output=OUTPUT), "grass")
    with pytest.raises(io.TableError, match="no option 'speed'"):
        io.update(BASE, io.Targets(output=OUTPUT), "naive", speed=1)


def test_domestic_and_total_flows_are_never_mixed():
    iran = io.load("iran_1395")
    with pytest.raises(io.TableError, match="as_type"):
        io.update(iran, io.Targets.from_table(iran.as_type(4)))


@pytest.mark.parametrize("table_type", [1, 2, 3, 4])
def test_a_table_updated_to_its_own_year_is_unchanged(table_type):
    table = io.load("iran_1395").as_type(table_type)
    again = io.update(table, io.Targets.from_table(table)).table
    assert_allclose(again.intermediate, table.intermediate)
    assert_allclose(again.value_added, table.value_added)
    assert again.check()["holds"].all()


def test_a_sector_of_mere_residue_does_not_block_an_update():
    table = io.IOTable([[10, 20, 0], [30, 40, 0], [0, 0, 1e-12]], output=[100, 200, 1e-12])
    again = io.update(table, io.Targets.from_table(table)).table
    assert_allclose(again.intermediate, table.intermediate, atol=1e-9)


WITHOUT_LAST = io.IOTable([[60, 110, 0], [35, 55, 0], [0, 0, 0]], output=[220, 330, 0])
MARGINS = {"output": OUTPUT, "row_totals": ROWS, "column_totals": COLUMNS}


@pytest.mark.parametrize("name", ["ras", "lsm", "lagrange", "kuroda", "sd"])
def test_a_sector_that_closes_neither_buys_nor_sells(name):
    flows = io.update(BASE, io.Targets.from_table(WITHOUT_LAST), name).table.intermediate
    assert not flows.iloc[2].any() and not flows.iloc[:, 2].any()


def test_a_new_sector_is_named_whether_refused_or_left_without_inputs():
    targets, said = io.Targets.from_table(BASE), "base table has no output for '2'"
    with pytest.raises(io.Infeasible, match=said):
        io.update(WITHOUT_LAST, targets)
    for name in ("naive", "gcc"):
        assert said in " ".join(io.update(WITHOUT_LAST, targets, name).notes)
    assert said not in " ".join(io.update(WITHOUT_LAST, targets, "sd").notes)


def test_value_added_that_turns_negative_is_noted():
    targets = io.Targets(**MARGINS | {"output": [200, 200, 300]})
    result = io.update(BASE, targets)
    assert_allclose(result.table.value_added, [100, -50, 220])
    assert "The value added of '1' has turned negative." in result.warnings[0]


def test_a_cell_that_changes_sign_is_noted():
    result = io.update(BASE, io.Targets(output=OUTPUT, row_totals=[160, 150, 0]), "scm")
    assert result.table.intermediate.iloc[2, 2] < 0 and "1 cell(s) changed sign." in result.notes


@pytest.mark.parametrize("side", ["rows", "columns", "both"])
def test_a_table_balances_after_its_totals_were_rescaled(side):
    targets = io.Targets(output=OUTPUT, final_demand=[50, 250, 180], value_added=[100, 150, 220])
    assert io.update(BASE, targets, rescale=side).table.check(1e-8)["holds"].all()


def test_rounding_does_not_cost_kras_the_final_demand():
    final = np.array([[30, 10], [200, 50], [100, 80]]) * 100 + [[1, 0], [0, 0], [0, 0]]
    targets = io.Targets(
        output=np.multiply(OUTPUT, 100), final_demand=final, column_totals=np.multiply(COLUMNS, 100)
    )
    assert_allclose(io.update(BASE, targets, "kras").table.final_demand, final)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"output": [0.2, 0.4, 0.3]}, "one unit"),
        ({"output": [200, 400, 0]}, "'2' has inputs in the target year but no output"),
        ({"roles": {"import": "abroad"}}, "no role 'import'"),
        ({"roles": "imports"}, "is a dict"),
        ({"domestic": "no"}, "True or False"),
        ({"final_demand": [[1, 2], [3], [4]]}, "final_demand"),
    ],
)
def test_faulty_targets_are_named(changes, message):
    with pytest.raises(io.TableError, match=message):
        io.update(BASE, io.Targets(**MARGINS | changes))


@pytest.mark.parametrize("limit", [{"tol": "1e-6"}, {"tol": -1}, {"max_iter": 0}])
def test_limits_are_checked_for_every_family(limit):
    pair = io.load("brazil_12/2004")
    for table, name in [(io.to_symmetric(pair, "D"), "euro"), (pair, "sut-ras")]:
        with pytest.raises(io.TableError, match=f"{next(iter(limit))} must be"):
            io.update(table, io.Targets.from_table(table), name, **limit)


def test_output_in_a_smaller_unit_than_the_totals_is_refused():
    targets = io.Targets(output=[10 * x for x in OUTPUT], row_totals=ROWS, column_totals=COLUMNS)
    with pytest.raises(io.TableError, match="one unit"):
        io.update(BASE, targets)
