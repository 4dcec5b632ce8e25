"""Satellite accounts: given, read, saved and carried."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import iotools as io
from iotools import TableError

NAMES = ["farms", "mills"]
Z = pd.DataFrame([[10, 20], [30, 40]], NAMES, NAMES)
BARE = io.IOTable(Z, output=[100, 200])
TABLE = BARE.replace(satellites={"jobs": [50, 20]})
JOBS = pd.Series([20, 50], NAMES[::-1], name="jobs")


@pytest.mark.parametrize(
    "given",
    [
        JOBS,
        JOBS.to_frame(),
        JOBS.to_frame().T,
        {"jobs": dict(JOBS)},
        pd.Series({"Farms": 50, "Mills": 20, "Total": 70}, name="jobs"),
    ],
)
def test_any_form_gives_a_row_by_industry(given):
    assert io.IOTable(Z, output=[100, 200], satellites=given).satellites.equals(TABLE.satellites)
    assert TABLE.satellites.loc["jobs"].tolist() == [50, 20] and BARE.satellites is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"jobs": {"farms": 1}}, "missing 'mills'"),
        ({"jobs": [1, np.nan]}, "is empty"),
        ({"Income": [1, 2]}, "Rename it"),
        ({"jobs": {"farms": 50, "mills": 20, "Total": 99}}, "not the sum"),
    ],
)
def test_bad_accounts_are_refused(given, message):
    with pytest.raises(TableError, match=message):
        BARE.replace(satellites=given)


def test_other_industries_leave_the_accounts_out_with_a_warning():
    other = TABLE.replace(
        intermediate=[[1, 2], [3, 4]], output=[9, 9], final_demand=None, primary_inputs=None
    )
    assert other.satellites is None and "'jobs' was left out" in other.warnings[0]


def test_they_are_saved_in_a_format_that_the_first_release_refuses(tmp_path):
    for table, name, version in [(TABLE, "with", 2), (BARE, "without", 1)]:
        io.write_table(table, tmp_path / name)
        assert f"format,{version}" in (tmp_path / name / "about.csv").read_text()
    assert io.read_table(tmp_path / "with").satellites.equals(TABLE.satellites)
    (tmp_path / "with/satellites.csv").write_text("label,farms,mills\njobs,50,")
    with pytest.raises(TableError, match=r"C2 .* is empty"):
        io.read_table(tmp_path / "with")


def test_they_are_read_from_the_table_and_from_beside_it(tmp_path):
    path, more = tmp_path / "t.csv", tmp_path / "co2.csv"
    path.write_text(
        ",farms,mills,Households\nfarms,10,20,70\nmills,30,40,130\nValue added,60,140\n"
        "Output,100,200\nEmployment,50,20\nWater,700,30\nMultiplier,1.59,1.45"
    )
    more.write_text("sector,CO2 (kt)\nmills,9\nfarms,3\nTotal,12")
    table = io.read_table(path, satellites=more)
    assert table.satellites.T.to_dict("list") == {
        "Employment": [50, 20],
        "Water": [700, 30],
        "CO2 (kt)": [3, 9],
    }
    assert list(table.value_added) == [60, 140] and not table.warnings
    told = {"intermediate": "B2:C3", "output": "B5:C5", "satellites": "B7:C7"}
    assert list(io.read_table(path, layout=told).satellites.index) == ["Water"]
    more.write_text("sector,CO2 (kt)\nmills,9\nfarms,")
    with pytest.raises(TableError, match=r"co2\.csv.*'farms'.*empty"):
        io.read_table(path, satellites=more)


def test_brazil_has_the_jobs_that_ibge_prints():
    jobs = io.load("brazil_12/2011").satellites.loc["jobs"]
    assert jobs.iloc[:2].tolist() == [14_378_446, 292_736]
    groups = io.load("concordances/brazil_51_to_12.csv", io.read_concordance)
    assert_allclose(io.load("brazil_51/2011").aggregate(groups).satellites.loc["jobs"], jobs)


def test_jobs_follow_secondary_output():
    """Farms make 10 of the mills' product. It takes farms' jobs per unit, or mills'."""
    supply = pd.DataFrame([[90, 0], [10, 200]], NAMES, NAMES)
    pair = io.SupplyUse(Z, supply=supply, satellites={"jobs": [50, 20]})
    for model, jobs in [("B", [45, 25]), ("A", [49, 21]), ("almon", [49, 21]), ("D", [50, 20])]:
        assert_allclose(io.to_symmetric(pair, model).satellites.loc["jobs"], jobs, rtol=1e-6)
    odd = io.to_symmetric(pair.replace(satellites={"jobs": [1, 200]}), "A")
    assert "makes 'jobs' negative in 'farms'" in odd.warnings[0]


@given(st.permutations([1, 2, 3, 4]))
def test_table_types_keep_them(types):
    table = io.load("iran_1395").replace(satellites={"made up": np.arange(15)})
    for kind in types[: types.index(3) + 1]:
        table = table.as_type(kind).replace(satellites=table.satellites)
        assert table.table_type == kind and table.satellites.sum(axis=None) == 105


@pytest.mark.parametrize("method", ["ras", "naive"])
def test_an_update_takes_new_figures_or_warns(method):
    totals = {"output": [200, 300], "row_totals": [50, 120], "column_totals": [80, 90]}
    assumed = io.update(TABLE, io.Targets(**totals), method)
    assert assumed.table.satellites.loc["jobs"].tolist() == [100, 30]
    assert "'jobs' per unit of output" in assumed.warnings[0]
    told = io.update(TABLE, io.Targets(**totals, satellites={"Jobs": [55, 21]}), method)
    assert told.table.satellites.to_numpy().tolist() == [[55, 21]] and not told.warnings


def test_targets_bring_them_from_a_table_or_from_accounts():
    base, actual = io.load("brazil_51/2004"), io.load("brazil_51/2010")
    pair = io.update(base, io.Targets.from_table(actual), "sut-ras").table
    assert pair.satellites.equals(actual.satellites)
    groups = io.load("concordances/brazil_51_to_12.csv", io.read_concordance)
    targets = io.load("brazil_accounts_2010", io.Targets.read, base=base).aggregate(groups)
    table = io.update(io.to_symmetric(base, "D").aggregate(groups), targets).table
    assert_allclose(table.satellites, io.load("brazil_12/2010").satellites)


def test_a_region_takes_its_own_or_warns():
    jobs = io.load("brazil_employment.csv", io.read_matrix)
    nation = io.load("brazil_national").replace(satellites={"jobs": jobs.iloc[:, -1]})
    x = nation.output / 10
    assumed = io.regionalize(nation, x, method="charm")
    assert_allclose(assumed.table.satellites, nation.satellites / 10)
    assert "per unit of output" in assumed.warnings[0]
    told = io.regionalize(nation, x, method="flq", satellites={"jobs": jobs["bahia"]})
    assert told.table.satellites.sum(axis=None) == jobs["bahia"].sum() and not told.warnings


@pytest.mark.parametrize("model", ["A", "B", "C", "D", "hybrid", "almon"])
def test_they_never_enter_the_money(model):
    pair = io.load("brazil_12/2021")
    with_jobs, without = (io.to_symmetric(t, model) for t in (pair, pair.replace(satellites=None)))
    assert with_jobs.primary_inputs.equals(without.primary_inputs)
    assert with_jobs.check()["holds"].all()
    assert_allclose(with_jobs.satellites.sum(axis=1), pair.satellites.sum(axis=1))
