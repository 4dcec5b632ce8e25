"""The ledgers of the regional and supply-use studies say what the studies say, and no more."""

import json
import re
from functools import cache
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from test_supply_use import SQUARE, TARGETS

import iotools as io
from iotools.experiments import compare_supply_use
from iotools.studies import balances, departs, growth_gaps, integrated, theil_over_sum
from iotools.workbook._cli import main
from iotools.workbook._pages import page as _page

ROOT = Path(__file__).parents[1]
GILAN, EURO, AXIOMS = "gilan_regionalization", "sut_euro", "technology_axioms"
VARIANTS = ["endo-sut-euro-a", "endo-sut-euro-g", "exo-sut-euro-a", "exo-sut-euro-g"]
NATION = io.IOTable(
    pd.DataFrame([[10, 20], [30, 40]], ["farms", "works"], ["farms", "works"]),
    pd.DataFrame(
        {"households": [60, 140], "exports": [20, 30], "imports": [-10, -40]}, ["farms", "works"]
    ),
)


@cache
def stored(name):
    return nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)


def said(name, kind):
    return " ".join(out.data["text/plain"] for out in _page.shown(stored(name), kind))


def rows(name, words=""):
    ledger = pd.DataFrame(_page.shown(stored(name), "ledger")[0].metadata.iotools.rows)
    return ledger[ledger["item"].str.contains(words)]


def printed(name):
    return pd.read_csv(ROOT / "data/printed" / f"{name}.csv").dropna(subset="stpe")


@pytest.mark.parametrize("name", [GILAN, EURO, AXIOMS])
def test_every_row_says_where_the_study_says_it(name):
    place = r"(?i)(section|table|equation|note|theorem)s? \d|^abstract|^introduction"
    assert [item for item in rows(name)["item"] if not re.search(place, item)] == []


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (GILAN, "far lower"),
        (EURO, "One pass|better in every pair|the form without a root"),
        (AXIOMS, "The same print"),
    ],
)
def test_our_own_remarks_get_no_verdict(name, words):
    assert rows(name, words).empty


def test_far_lower_is_given_as_the_printed_lead():
    # Table 10: STPE 0.2243 against 0.2260, and MAD 0.0443 against 0.0459.
    assert f"{1 - 2243 / 2260:.1%} to {1 - 443 / 459:.1%} below" in said(GILAN, "say")


def test_the_geometric_mean_is_judged_by_most_pairs():
    found = rows(EURO, "geometric mean")
    assert list(found["computed"]) == ["180 of 231", "123 of 231"]
    assert list(found["verdict"]) == ["holds", "holds"]


def test_remarks_on_one_block_of_irans_tables_do_not_fail_on_brazil():
    found = rows(EURO, "best for (?:final demand|intermediate use)")
    assert list(found["verdict"]) == ["needs original data"] * 2
    assert list(rows(EURO, "agree with the printed")["verdict"]) == ["reproduced"]


def test_one_pass_restores_the_three_balances():
    assert list(rows(EURO, "After equation 21")["verdict"]) == ["holds"] * 3
    result = io.update(SQUARE, TARGETS, VARIANTS[0], rule="plain", trace=True, tol=1e-3)
    first = result.details["trace"][0]
    assert balances(first["balanced"], SQUARE).max() < 1e-12
    before = balances(first["weighted"], SQUARE)
    # The Handbook's box 18.7 has GDP at 257,346 by income and 258,432 by spending.
    assert before["GDP"] == pytest.approx(1 - 257346 / 258432, abs=5e-6)
    assert before["industry"] > 1e-3


def test_sut_ras_is_compared_like_for_like():
    findings = said(EURO, "finding")
    assert "beats sut-ras for the whole system in 181 of 231" in findings
    # An independent count, with inflation left to the factors, has 134. One pair is that close.
    assert re.search("sut-ras is better in 13[34]", findings)
    assert "Valderas-Jaramillo and others (2019) prefer it" in findings


def test_a_comparison_passes_on_each_methods_options():
    tables = io.load_series({year: f"brazil_12/{year}" for year in (2004, 2016)})
    old, new = (table.split_imports() for table in tables.values())
    plans = {"SUT-RAS": {}, "each": {"method": "sut-ras", "separate_taxes": True}}
    scores = compare_supply_use(tables, plans, merge_inventories=False)
    scores = scores.set_index(["method", "block"])["stpe"]
    for label, apart in [("sut-ras", False), ("each", True)]:
        table = io.update(old, io.Targets.from_table(new), "sut-ras", separate_taxes=apart).table
        assert np.isclose(table.imports.sum(), new.imports.sum()) == apart
        assert scores[label, "supply"] == pytest.approx(io.errors(table.supply, new.supply)["stpe"])
    # The released notebook names its methods by a dict of estimates.
    assert len(compare_supply_use(tables, {"euklems": object()})) == 4


def test_table_6_has_a_rootless_theil_and_more_cells_than_its_three_blocks():
    table = printed("sut_euro_errors")
    assert (table["theil"] < table["swad"]).all()
    stpe = table[table["method"] == "endo-sut-euro-g"].set_index("block")["stpe"]
    assert stpe["whole system"] < stpe.drop("whole system").min()


def test_the_whole_system_can_take_in_value_added_and_taxes():
    later = io.update(SQUARE, TARGETS, "sut-ras", separate_taxes=True).table
    scores = compare_supply_use({"a": SQUARE, "b": later}, VARIANTS[:1], value_added=True)
    estimate = io.update(SQUARE, TARGETS, VARIANTS[0]).table
    ours, real = (integrated(t).iloc[:-1, :-1].fillna(0) for t in (estimate, later))
    assert scores["stpe"][0] == pytest.approx(abs(ours - real).sum().sum() / abs(real).sum().sum())


def test_the_integrated_table_has_the_handbooks_totals():
    sheet = integrated(SQUARE)
    across, down = sheet["total"], sheet.loc["total"].iloc[0]
    for output in across["industry"], down["industry"]:
        assert_allclose(output, [7802, 181208, 258307])
    for output in across["domestic"], down["product"]:
        assert_allclose(output, [6826, 176475, 264016])
    assert across["imported"].sum() == 117125
    assert_allclose(across["other inputs"], [23983, 219602])


def test_growth_gaps_by_hand():
    # Inputs double in both. Output grows by 1.5 and 2, and value added by 1 and 2.
    old = io.SupplyUse([[5, 0], [0, 5]], supply=[[10, 0], [0, 10]])
    new = io.SupplyUse([[10, 0], [0, 10]], supply=[[15, 0], [0, 20]])
    assert_allclose(growth_gaps(old, new), [0.25, 0.5])


def test_the_catalogue_names_what_the_code_follows():
    entries = io.methods()
    for name in VARIANTS[:2]:
        assert "Valderas-Jaramillo's script" in entries.loc[name, "source"]
        assert "only rule='handbook' follows UN" in entries.loc[name, "source"]
    assert set(entries.loc[["aflq", "cb-ras"], "basis"]) == {"reconstructed"}
    assert "capped at 1 unless cap=False" in entries.loc["aflq", "formula"]


def test_the_handbooks_averaging_is_reported():
    assert "endo-sut-euro-a is 0.139, against 0.111" in said(EURO, "say")


def test_tables_that_we_lack_are_not_called_unpublished():
    prose = {name: " ".join(cell.source for cell in stored(name).cells) for name in (GILAN, EURO)}
    assert "has published the study's tables of 1383 and 1395" in prose[EURO]
    assert "offer on request" in prose[GILAN]
    assert not re.search("not (public|available)", " ".join(prose.values()))


def test_theil_over_the_sum_has_the_divisor_of_table_10():
    actual = pd.DataFrame([[1.0, 2], [3, 4]])
    assert theil_over_sum(actual + np.diag([3, 4]), actual) == pytest.approx(5 / 10)
    # Theil's divisor is 7 RMSE / Theil, and the sum of the inverse is 49 MAD / STPE.
    table = printed("gilan_regionalization_errors").set_index("method")
    size = 49 * table["mad"] / table["stpe"]
    assert_allclose(7 * table["rmse"] / table["theil"], size["cb"], rtol=2e-3)
    assert size["cb-ras"] == pytest.approx(size["cb"], rel=2e-3)
    assert (size[["charm", "charm-ras"]] > 1.005 * size["cb"]).all()


def test_note_11_national_flows_scaled_by_row():
    usual, by_row = (
        io.regionalize(NATION, [30, 20], [20, 10], prior=prior).table.intermediate
        for prior in ("estimate", "national-by-row")
    )
    assert_allclose(by_row, usual)
    with pytest.raises(io.Infeasible, match="makes no 'farms'"):
        io.regionalize(NATION, [0, 20], [0, 10], prior="national-by-row")
    assert list(rows(GILAN, "Note 11")["verdict"]) == ["holds"]


def test_tables_6_to_9_are_whole_on_the_page():
    shown = {
        o.metadata.iotools.name: o.data["text/html"] for o in _page.shown(stored(GILAN), "table")
    }
    for method in ("cb", "cb-ras", "charm", "charm-ras"):
        page = shown[f"{method}_flows"] + shown[f"{method}_final"]
        assert "…" not in page
        for label in ("utilities", "households", "exports", "imports", "output"):
            assert f">{label}</th>" in page


def test_a_model_that_coincides_with_product_technology_is_no_counterexample():
    use = [[20, 1], [10, 20]]
    assert not departs(io.SupplyUse(use, supply=[[100, 0], [0, 50]]), "B", "A")
    assert departs(io.SupplyUse(use, supply=[[90, 10], [0, 50]]), "B", "A")
    # The theorems are about square tables.
    assert not departs(io.SupplyUse([*use, [1, 1]], supply=[[90, 0], [0, 50], [10, 0]]), "B", "A")


def as_original(name, folder, tables, **parameters):
    """Run on Brazilian stand-ins of the study's shape, as an owner of the originals would."""
    for parameter, table in tables.items():
        parameters[parameter] = folder / f"{parameter}.xlsx"
        io.write_table(table.replace(name="stand-in", source="a test"), parameters[parameter])
    parameters |= {"original": "true", "language": "fa"}
    flags = [x for key, value in parameters.items() for x in ("-p", key, str(value))]
    assert main(["run", name, *flags, "--out", str(folder)]) == 0
    made = json.loads((folder / name / "manifest.json").read_text(encoding="utf-8"))
    assert set(made["untranslated"]) <= {"stand-in", "a test"}
    ledger = pd.read_csv(folder / name / "ledger.csv", index_col="item")
    assert not (ledger["verdict"] == "needs original data").any()
    assert set(ledger.index) <= set(rows(name)["item"])
    return ledger


def brazil(year, groups):
    pair = io.load(f"brazil_12/{year}")
    return pair.aggregate(dict(zip(pair.output.index, groups, strict=True)))


def figures(cell):
    return [float(x) for x in cell.split(", ")]


def test_gilan_with_original_tables(tmp_path):
    nation, state = io.load("brazil_national"), io.load("brazil_states/bahia")
    tables = {"national": nation, "actual": state, "prior": io.load("brazil_states/ceara")}
    ledger = as_original(GILAN, tmp_path, tables, methods="[charm-ras]")
    assert len(ledger) == len(rows(GILAN)) - 1  # all but the test on every region
    # The study's four methods, without the older table, whatever else the report shows.
    truth, theil = state.supply_inverse.to_numpy(), []
    for method in ("cb", "cb-ras", "charm", "charm-ras"):
        table = io.regionalize(nation, state.output, state.value_added, method).table
        theil.append(np.linalg.norm(table.supply_inverse - truth) / truth.sum())
    row = ledger.loc["Table 10, Theil of the four methods"]
    assert_allclose(figures(row["computed"]), theil, atol=1e-5)
    assert row["verdict"] == "differs"  # Bahia is not Gilan


def test_sut_euro_with_original_tables(tmp_path):
    tables = {"base": brazil(2004, "ABCDEFFGGGGG"), "actual": brazil(2016, "ABCDEFFGGGGG")}
    ledger = as_original(EURO, tmp_path, tables, series="none")
    assert len(ledger) == len(rows(EURO)) - 3  # all but the tests on every pair of years
    assert set(ledger.filter(like="Table 6,", axis=0)["verdict"]) == {"differs"}
    for name in VARIANTS:
        sheet = pd.read_csv(tmp_path / EURO / "tables" / f"{name}_integrated.csv")
        assert len(sheet) == 3 * 7 + 3
        assert_allclose(sheet.iloc[-2, 9:16].astype(float), tables["actual"].value_added, rtol=1e-7)


def test_the_axioms_with_an_original_table(tmp_path):
    ledger = as_original(AXIOMS, tmp_path, {"table": brazil(2016, "ABBBBCCCCCCC")}, series="none")
    assert len(ledger) == len(rows(AXIOMS))
    assert set(ledger.filter(like="Theorem", axis=0)["verdict"]) == {"reproduced"}
