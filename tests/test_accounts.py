"""Targets from national accounts: a hand calculation, identities, files and refusals."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iotools
from iotools import IOTable, TableError, Targets, update
from iotools._files import write_sheets
from iotools._updating.targets.accounts import accounts_from

SECTORS = ["farm", "factory", "shop"]


def vector(*values):
    return pd.Series(values, SECTORS, dtype=float)


def accounts(**changes):
    """Supply at purchasers' prices is (120, 300, 50), and intermediate use (60, 100, 10)."""
    final = {
        "households": vector(40, 150, 40),
        "exports": vector(0, 50, 0),
        "inventories": vector(20, 0, 0),
    }
    items = {
        "output": vector(100, 200, 90),
        "intermediate_consumption": vector(34, 102, 34),
        "components": pd.DataFrame({"wages": vector(20, 50, 60)}),
        "final_demand": pd.DataFrame(final),
        "imports": vector(10, 40, 0),
        "valuation": pd.DataFrame({"trade margin": vector(10, 30, -40), "VAT": vector(0, 30, 0)}),
    }
    return {k: v for k, v in (items | changes).items() if v is not None}


def base(taxes=(0, 0, 0)):
    flows = pd.DataFrame([[10, 30, 5], [10, 40, 15], [4, 12, 6]], SECTORS, SECTORS)
    inputs = pd.DataFrame([taxes, [50, 60, 40]], ["taxes on products", "value added"], SECTORS)
    return IOTable(flows, primary_inputs=inputs, unit="old unit")


def test_the_hand_calculation():
    """Farm goods carry a margin of 10%, factory goods 10% and a tax of 10%; stocks carry none."""
    targets = Targets.from_accounts(**accounts())
    assert targets.row_totals.tolist() == pytest.approx([60 - 6, 100 - 20, 10 + 6 + 10])
    assert targets.column_totals.tolist() == pytest.approx([32, 96, 32])
    expected = [[36, 0, 20, -10], [120, 40, 0, -40], [40 + 4 + 15, 5, 0, 0]]
    assert np.allclose(targets.final_demand, expected)
    assert np.allclose(targets.final_taxes, [[15, 5, 0, 0]])
    assert np.allclose(targets.primary_inputs, [[2, 6, 2], [20, 50, 60], [46, 48, -4]])
    assert targets.final_use_totals.tolist() == pytest.approx([230, 50, 20])
    assert (targets.imports, targets.net_taxes) == pytest.approx((50, 30))
    assert targets.domestic is False


def test_the_updated_table_balances_and_says_what_was_assumed():
    result = update(base(), Targets.from_accounts(**accounts(), year=1389, unit="rials"))
    table = result.table
    assert table.check()["gap"].abs().max() < 1e-6
    assert (table.year, table.unit, table.table_type) == (1389, "rials", 1)
    sheet = table.to_frame()
    assert sheet.loc["total at purchasers' prices", SECTORS].tolist() == pytest.approx(
        [34, 102, 34]
    )
    assert any("negative in 'shop'" in note for note in result.notes)


def test_value_added_serves_for_intermediate_consumption_in_any_order():
    added = vector(66, 98, 56)[::-1]
    targets = Targets.from_accounts(**accounts(intermediate_consumption=None, value_added=added))
    assert targets.column_totals.tolist() == pytest.approx([32, 96, 32])


def test_taxes_on_inputs_follow_the_base_years_rates():
    """The farm paid 20%, or 6.8 on 34; the other 3.2 are spread over all 170."""
    targets = Targets.from_accounts(**accounts(), base=base(taxes=(6, 0, 0)))
    assert targets.primary_inputs.iloc[0].tolist() == pytest.approx([6.8 + 0.64, 1.92, 0.64])


def test_known_taxes_on_inputs_leave_the_rest_to_final_use():
    targets = Targets.from_accounts(**accounts(input_taxes=vector(1, 2, 1)))
    assert targets.row_totals.tolist() == pytest.approx([54, 86, 26])
    assert targets.column_totals.tolist() == pytest.approx([33, 100, 33])
    assert np.allclose(targets.final_taxes, [[19.5, 6.5, 0, 0]])


BY_PURPOSE = pd.Series({"01": 80.0, "02": 110.0, "03": 40.0})
COICOP = pd.DataFrame(
    [[0.5, 0.5, None], [None, 1, None], [None, None, 1]], BY_PURPOSE.index, SECTORS
)
BY_TARIFF, HS = pd.Series({"01": 10.0, "02": 15.0, "03": 25.0}), ["farm", "factory", "Factory"]


def test_each_item_can_have_its_own_classification():
    final = dict(accounts()["final_demand"], households=(BY_PURPOSE, COICOP))
    imports = BY_TARIFF, dict(zip(BY_TARIFF.index, HS, strict=True))
    targets = Targets.from_accounts(**accounts(final_demand=final, imports=imports))
    assert np.allclose(targets.final_demand, Targets.from_accounts(**accounts()).final_demand)


def test_a_margin_that_one_activity_both_bears_and_earns_is_not_netted():
    """The shop's own goods bear 5, a tenth of their use: 1 on inputs and 4 on households."""
    labels = ["farm", "factory", "shop goods", "retailing"]
    valuation = pd.DataFrame({"margin": [10, 30, 5, -45], "VAT": [0, 30, 0, 0]}, labels)
    groups = dict(zip(labels, ["farm", "factory", "shop", "factory"], strict=True))
    changes = {"output": vector(100, 245, 45), "components": None}
    targets = Targets.from_accounts(**accounts(valuation=(valuation, groups), **changes))
    assert targets.row_totals.tolist() == pytest.approx([54, 80 + 6 + 10 + 1, 9])


def test_a_discrepancy_is_refused_or_put_beside_inventories():
    items = accounts(imports=vector(10, 52, 0))
    with pytest.raises(TableError, match=r"supply is 12 .* more than.*'inventories'"):
        Targets.from_accounts(**items)
    result = update(base(), Targets.from_accounts(**items, discrepancy="inventories"))
    assert result.table.final_demand["statistical discrepancy"].tolist() == [12, 0, 0]
    assert result.table.roles["inventories"] == ("inventories", "statistical discrepancy")
    assert result.table.check()["gap"].abs().max() < 1e-6
    assert any("Supply is 12" in note for note in result.notes)


def test_accounts_rounded_as_published_still_update():
    actual = iotools.load("brazil_51/2005")
    sheets = {
        k: v.round() for k, v in accounts_from(actual).items() if k not in ("about", "concordance")
    }
    start = iotools.to_symmetric(iotools.load("brazil_51/2004"), "D")
    shares = accounts_from(actual)["concordance"]
    result = update(start, Targets.from_accounts(**sheets, concordance=shares, base=start))
    assert any("rounding explains" in note for note in result.notes)
    assert result.table.check()["holds"].all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"intermediate_consumption": None}, "intermediate_consumption or value_added"),
        ({"value_added": vector(66, 90, 56)}, "plus value added in 'factory'"),
        ({"intermediate_consumption": None, "value_added": vector(1, 1, 99)}, "'shop' is negative"),
        ({"output": vector(100, np.nan, 90)}, "output: row 'factory' is empty"),
        ({"imports": vector(-10, -40, 0)}, "without a minus sign"),
        ({"imports": BY_TARIFF}, "imports: '01'.* add a concordance"),
        ({"imports": (BY_TARIFF, {"01": "farm"})}, "imports: .*no group for '02'"),
        ({"imports": (BY_TARIFF, dict.fromkeys(BY_TARIFF.index, "mine"))}, "leads to 'mine'"),
        ({"imported_inputs": vector(1, 1, 1)}, "not both"),
        ({"final_demand": {"home": vector(1, 1, 1), "imports": vector(-1, 0, 0)}}, "given twice"),
        ({"final_demand": {"home": vector(130, 130, 40)}}, "exceeds the supply of 'farm'"),
        ({"final_demand": {"home": vector(1, 1, 1), "Total": vector(5, 5, 5)}}, "is not the sum"),
        ({"components": {"wages": vector(1, 1, 1), "surplus": vector(1, 1, 1)}}, "do not add up"),
        ({"components": {"taxes on products": vector(1, 1, 1)}}, "not part of value added"),
        ({"valuation": pd.DataFrame({"margin": vector(10, 30, 0)})}, "A margin adds up to zero"),
        ({"input_taxes": vector(20, 20, 20)}, "input_taxes add up to 60"),
        ({"discrepancy": "exports"}, "'inventories' or left out"),
    ],
)
def test_faulty_accounts_are_refused(changes, message):
    with pytest.raises(TableError, match=message):
        Targets.from_accounts(**accounts(**changes))


@given(st.integers(0, 10_000), st.integers(2, 6))
def test_accounts_by_activity_give_the_margins_of_the_table_at_basic_prices(seed, n):
    random = np.random.default_rng(seed)
    labels = [f"s{i}" for i in range(n)]
    flows = pd.DataFrame(random.uniform(1, 9, (n, n)), labels, labels)
    final = pd.DataFrame(random.uniform(50, 99, (n, 3)), labels, ["home", "exports", "inventories"])
    margin = random.uniform(0, 5, n - 1)
    valuation = pd.DataFrame(
        {"margin": [*margin, -margin.sum()], "tax": random.normal(2, 2, n)}, labels
    )
    table = IOTable(flows, final.assign(imports=-random.uniform(0, 20, n)), valuation=valuation)
    sheets = accounts_from(table)
    del sheets["about"]
    targets, truth = Targets.from_accounts(**sheets), Targets.from_table(table)
    for name in ("row_totals", "final_demand", "final_taxes", "value_added", "net_taxes"):
        assert np.allclose(getattr(targets, name), getattr(truth, name))
    assert targets.column_totals.sum() == pytest.approx(targets.row_totals.sum())


def test_the_bundled_accounts_keep_ibges_totals_and_beat_the_base_year():
    start, actual = (
        iotools.to_symmetric(iotools.load(f"brazil_51/{y}"), "D") for y in (2004, 2010)
    )
    targets = iotools.load("brazil_accounts_2010", Targets.read, base=start)
    table = update(start, targets).table
    assert table.check()["gap"].abs().max() < 0.01
    assert (table.year, table.output.sum(), table.value_added.sum()) == (2010, 6_599_149, 3_302_840)
    assert table.to_frame().at["total at purchasers' prices", "households"] == pytest.approx(
        2_278_735
    )
    naive = update(start, targets, "naive").table
    ras, unchanged = (
        iotools.errors(t.intermediate, actual.intermediate)["stpe"] for t in (table, naive)
    )
    assert ras < unchanged / 2


def round_trip(table, path):
    write_sheets(accounts_from(table), path)
    targets, truth = Targets.read(path), Targets.from_table(table)
    for name in ("row_totals", "column_totals", "value_added", "imports", "net_taxes"):
        size = 1e-7 * table.output.sum()
        assert np.allclose(getattr(targets, name), getattr(truth, name), 1e-6, size), name
    assert (targets.domestic, targets.year) == (truth.domestic, truth.year)


@pytest.mark.parametrize("name", ["iran_1395", "brazil_states/acre"])
@pytest.mark.parametrize("file", ["accounts.xlsx", "accounts"])
def test_the_accounts_of_a_symmetric_table_give_its_margins(name, file, tmp_path):
    round_trip(iotools.load(name), tmp_path / file)


@pytest.mark.parametrize(
    "name", ["germany/2008", "china_2017/jiangxi", "croatia_2010/product_by_product"]
)
def test_the_accounts_of_official_tables(name, external, tmp_path):
    table = iotools.load(external / "tables" / name)
    round_trip(table.as_type(3) if table.table_type == 4 else table, tmp_path / "accounts.xlsx")


def sheets(**items):
    return {k: v.to_frame(k) if isinstance(v, pd.Series) else v for k, v in items.items()}


def test_a_workbook_with_two_classifications(tmp_path):
    book = sheets(
        **accounts(imports=None, final_demand=accounts()["final_demand"].iloc[:, 1:]),
        final_demand_coicop=BY_PURPOSE.to_frame("households"),
        concordance_coicop=COICOP,
        imports_hs=BY_TARIFF,
        concordance_hs=pd.Series(HS, BY_TARIFF.index),
        input_taxes=vector(None, None, None),
    )
    write_sheets(book, tmp_path / "accounts.xlsx")
    assert Targets.read(tmp_path / "accounts.xlsx").row_totals.tolist() == pytest.approx(
        [54, 80, 26]
    )


def test_a_workbook_of_plain_targets(tmp_path):
    about = pd.DataFrame({"value": ["1389", "no"]}, ["year", "domestic"])
    u, v = vector(54, 80, 26), vector(32, 96, 32)
    book = sheets(output=vector(100, 200, 90), row_totals=u, column_totals=v, about=about)
    write_sheets(book, tmp_path / "targets.xlsx")
    targets = Targets.read(tmp_path / "targets.xlsx")
    assert (targets.year, targets.domestic) == (1389, False)
    flows = update(base(), targets).table.intermediate
    assert np.allclose([flows.sum(axis=1), flows.sum()], [u, v])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"improts": vector(1, 1, 1)}, "'improts' is not an item"),
        ({"row_totals": vector(1, 1, 1)}, "of one kind"),
        ({"concordance_hs": pd.Series(HS, BY_TARIFF.index)}, "No sheet uses 'concordance_hs'"),
        ({"about": pd.Series({"yaer": "1389"})}, "'yaer'"),
        ({"output": vector(None, None, None)}, "filled sheet 'output'"),
        ({"output": pd.Series(["1", "lots", "3"], SECTORS)}, "'factory' holds 'lots'"),
    ],
)
def test_a_faulty_workbook_is_named(extra, message, tmp_path):
    write_sheets(sheets(**accounts() | extra), tmp_path / "book.xlsx")
    with pytest.raises(TableError, match=f"book.xlsx.*{message}"):
        Targets.read(tmp_path / "book.xlsx")


def test_targets_aggregate_as_their_table_does():
    table = iotools.load("iran_1395")
    groups = {sector: "ab"[i % 2] for i, sector in enumerate(table.output.index)}
    merged = Targets.from_table(table).aggregate(groups)
    truth = Targets.from_table(table.aggregate(groups))
    for name in ("output", "row_totals", "column_totals", "final_demand", "primary_inputs"):
        assert np.allclose(getattr(merged, name), getattr(truth, name))
