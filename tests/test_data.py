"""The bundled tables against their identities, each other, and totals from outside."""

import subprocess
import sys
from shutil import copytree

import numpy as np
import pandas as pd
import pytest

import iotools
from iotools._bundle import DATA
from iotools._datasets import fingerprint

YEARS = [str(year) for year in range(2000, 2022)]


@pytest.fixture(scope="module")
def fine():
    return iotools.load_series("brazil_51")


@pytest.fixture(scope="module")
def coarse():
    return iotools.load_series("brazil_12")


@pytest.fixture(scope="module")
def states():
    return iotools.load_series("brazil_states")


def concordance(name):
    return pd.read_csv(DATA / "concordances" / f"{name}.csv", dtype=str)


def test_every_brazilian_table_balances_to_a_real(fine, coarse, states):
    for table in [*fine.values(), *coarse.values(), *states.values()]:
        assert table.check()["gap"].abs().max() < 1e-6, table


def test_labels_and_roles_are_the_same_in_every_year(fine, coarse):
    for series, shape in [(fine, (107, 51)), (coarse, (12, 12))]:
        assert list(series) == YEARS
        first = series["2000"].to_frame()
        for year, table in series.items():
            assert (table.year, table.intermediate.shape) == (int(year), shape)
            assert all(map(pd.Index.equals, table.to_frame().axes, first.axes))
            assert all(len(labels) == 1 for labels in table.roles.values())


@pytest.mark.parametrize(
    ("year", "output", "added"),
    [
        ("2004", 3_599_571, 1_661_982),
        ("2010", 6_599_149, 3_302_840),
        ("2016", 10_542_067, 5_419_822),
    ],
)
def test_ibge_totals(fine, coarse, year, output, added):
    for table in fine[year], coarse[year]:
        assert (round(table.output.sum()), round(table.value_added.sum())) == (output, added)


def test_gdp_by_expenditure_equals_gdp_by_production(fine):
    for table in fine.values():
        taxes = table.valuation["net taxes on products"].sum()
        assert table.final_demand.to_numpy().sum() == pytest.approx(table.value_added.sum() + taxes)


def test_the_two_levels_agree_through_the_concordance(fine, coarse):
    """IBGE publishes them apart, so a label on the wrong line would show."""
    groups = concordance("brazil_51_to_12").set_index("label")["group"]
    for year in YEARS:
        merged = fine[year].aggregate(groups)
        for part in ("supply", "intermediate", "final_demand", "primary_inputs", "valuation"):
            pd.testing.assert_frame_equal(
                getattr(merged, part), getattr(coarse[year], part), atol=1e-4
            )


def test_the_states_add_up_to_the_nation(states):
    nation = iotools.load("brazil_national")
    assert len(states) == 27
    assert states["sao_paulo"].name == "São Paulo"
    assert round(nation.output.sum()) == 11_997_341
    assert np.allclose(sum(t.intermediate for t in states.values()), nation.intermediate)
    final = sum(t.final_demand for t in states.values())
    between = final["exports to other states"] + final["imports from other states"]
    assert between.abs().max() < 0.01
    assert np.allclose(final[nation.final_demand.columns], nation.final_demand, atol=0.01)


def test_each_state_has_imports_in_its_flows_and_none_negative(states):
    for table in states.values():
        assert table.table_type == 1
        assert [len(labels) for labels in table.roles.values()] == [2, 2, 1, 0]
        assert (table.final_demand[list(table.roles["imports"])] <= 0).all(axis=None)
        assert (table.intermediate >= 0).all(axis=None)


def test_ipea_agrees_with_ibge_on_value_added(coarse):
    ipea = iotools.load("brazil_national").primary_inputs.sum(axis=1)
    ibge = coarse["2018"].primary_inputs.sum(axis=1)
    assert np.allclose(ipea[ibge.index], ibge, atol=0.1, rtol=0)


def test_employment_covers_every_state(states):
    jobs = pd.read_csv(DATA / "brazil_employment.csv", index_col=0)
    assert list(jobs.columns) == [*states, "national"]
    assert list(jobs.index) == list(states["acre"].output.index)
    assert jobs["national"].sum() == pytest.approx(104_340_275, abs=100)


def test_iran_1395_keeps_the_banks_printed_totals():
    table = iotools.load("iran_1395")
    assert (len(table.output), table.table_type) == (15, 1)
    assert table.check()["holds"].all()
    printed = {
        23_262_122_764: table.output.sum(),
        9_025_983_337: table.intermediate.to_numpy().sum(),
        14_185_422_199: table.value_added.sum(),
        4_137_148_750: table.primary_inputs.loc["compensation of employees"].sum(),
        6_798_398_516: table.final_demand["households"].sum(),
        3_008_847_288: table.exports.sum(),
        2_662_555_698: table.imports.sum(),
        409_344_388: table.final_taxes.to_numpy().sum(),
    }
    assert list(printed.values()) == pytest.approx(list(printed), abs=20)


def test_iran_1380_is_the_printed_pair():
    """Mohajeri and others (2017) print e'U, and Ue with 64928 for 64929."""
    pair = iotools.load("iran_1380")
    assert list(pair.intermediate.sum()) == [52610, 268596, 104221]
    assert list(pair.intermediate.sum(axis=1)) == [64929, 215880, 144618]
    assert pair.supply.at["services", "agriculture"] == 6798


def test_the_isic_concordance_has_52_activities_and_splits_only_two_divisions():
    isic = concordance("iran_52_isic")
    assert list(isic["number"].unique()) == [str(number) for number in range(1, 53)]
    assert isic["activity"].nunique() == 52
    assert list(isic["isic"][isic["isic"].duplicated()]) == ["23", "45"]


def test_every_label_has_a_persian_name(fine, coarse, states):
    names = pd.read_csv(DATA / "names_fa.csv", index_col="english")["persian"]
    assert names.index.is_unique
    assert not names.str.contains("[A-Za-zيك]").any()
    labels = {*concordance("iran_52_isic")["activity"], *states}
    tables = [fine["2010"], coarse["2010"], *states.values()]
    for table in [*tables, *map(iotools.load, ["iran_1395", "iran_1380", "brazil_national"])]:
        own = [{*table.intermediate.index}, {*table.intermediate.columns}]
        assert all(names[list(side)].is_unique for side in own)
        labels |= {table.name, table.unit, *table.final_demand, *table.primary_inputs.index}
    assert labels | {*fine["2010"].valuation} <= set(names.index)


def test_the_data_stays_small():
    assert sum(path.stat().st_size for path in DATA.rglob("*")) < 10_000_000


def test_the_script_rebuilds_irans_tables_byte_for_byte(external, tmp_path):
    copy = copytree(DATA, tmp_path / "data", ignore=lambda _, names: {"iran_1395", "iran_1380"})
    source = external / "workbooks" / "iran_cbi_1395.csv"
    subprocess.run([sys.executable, copy / "build.py", "--iran", source], check=True)
    for name in ("iran_1395", "iran_1380"):
        assert fingerprint(copy / name) == fingerprint(DATA / name)
