"""The ledgers of the two studies of RAS say what the studies say, and an owner can fill them."""

import re
from decimal import Decimal
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.stats import gamma

import iotools as io
from iotools.experiments import backtest
from iotools.workbook._cli import main
from iotools.workbook._pages import page as _page

ROOT = Path(__file__).parents[1]
STUCK = "needs original data"


def stored(name):
    """A notebook's committed ledger, and its computed prose."""
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    rows = [row for out in _page.shown(notebook, "ledger") for row in out.metadata.iotools.rows]
    said = [o.data["text/plain"] for k in ("say", "finding") for o in _page.shown(notebook, k)]
    return pd.DataFrame(rows).set_index("item"), " ".join(said)


def row(ledger, words):
    (item,) = [item for item in ledger.index if words in item]
    return ledger.loc[item]


def brazil(year):
    return io.to_symmetric(io.load(f"brazil_51/{year}"), "D")


def as_original(name, folder, base, actual):
    flags = ["-p", "original", "true", "-p", "series", "none", "--out", str(folder)]
    for key, table in [("base", base), ("actual", actual)]:
        io.write_table(table.replace(name="Stand-in", source="a test"), folder / f"{key}.xlsx")
        flags += ["-p", key, str(folder / f"{key}.xlsx")]
    assert main(["run", name, *flags]) == 0
    return pd.read_csv(folder / name / "ledger.csv", index_col="item", keep_default_na=False)


@pytest.mark.parametrize("name", ["update_1389", "adjusted_ras", "method_comparison"])
def test_every_row_says_where_the_study_says_it(name):
    items = stored(name)[0].index
    assert [x for x in items if not re.match(r"(Section|Table|Equation)s? \d", x)] == []


@pytest.mark.parametrize(("by_ras", "verdict"), [(True, "reproduced"), (False, "differs")])
def test_an_owner_of_the_banks_tables_gets_every_verdict(tmp_path, by_ras, verdict):
    sectors = brazil(2004).output.index
    split = pd.DataFrame(np.eye(51), sectors, sectors).assign(extra=0.0)
    split.iloc[0, [0, -1]] = 0.6, 0.4
    base, actual = (brazil(year).aggregate(split) for year in (2004, 2010))
    if by_ras:  # as the Bank did it, by the textbook loop, and published in whole numbers
        Z, real = base.intermediate, actual.intermediate
        for _ in range(300):
            Z = Z.mul((real.sum(axis=1) / Z.sum(axis=1)).fillna(0), axis=0)
            Z = Z * (real.sum() / Z.sum()).fillna(0)
        actual = io.IOTable(Z.round(), output=actual.output.round(), year=2010)
    ledger = as_original("update_1389", tmp_path, base, actual)
    assert STUCK not in set(ledger.verdict)
    assert row(ledger, "52 activities").verdict == "reproduced"
    assert row(ledger, "flows of 1389").verdict == verdict
    saved = io.read_table(tmp_path / "update_1389/tables/base.table.xlsx")
    np.testing.assert_allclose(saved.intermediate, base.intermediate)


def fifteen(years=(2000, 2005)):
    groups = {sector: f"s{k * 15 // 51}" for k, sector in enumerate(brazil(2000).output.index)}
    return [brazil(year).aggregate(groups) for year in years]


@pytest.mark.parametrize(("places", "verdict"), [((5, 2), "reproduced"), ((2, 5), "differs")])
def test_an_owner_of_the_tables_of_1375_and_1380_gets_every_verdict(tmp_path, places, verdict):
    base, actual = fifteen()
    Z, x = actual.intermediate.to_numpy(), actual.output.to_numpy()
    back = np.linalg.inv(np.eye(15) - Z / x).sum(axis=0)
    forth = np.linalg.inv(np.eye(15) - Z / x[:, None]).sum(axis=1)
    linkage = pd.Series(back / back.mean() + forth / forth.mean(), actual.output.index) / 2
    # The study's key sector is its sixth, and its least linked its third.
    ends = dict(zip(places, [linkage.idxmax(), linkage.idxmin()], strict=True))
    rest = iter(linkage.index.drop(list(ends.values())))
    order = [ends.get(k) or next(rest) for k in range(15)]
    moved = pd.DataFrame(np.eye(15), order, order)
    ledger = as_original("adjusted_ras", tmp_path, base.aggregate(moved), actual.aggregate(moved))
    assert STUCK not in set(ledger.verdict)
    assert row(ledger, "in 1380").verdict == verdict
    assert row(ledger, "MAD of conventional RAS (inverse)").verdict == "differs"
    tables = tmp_path / "adjusted_ras/tables"
    np.testing.assert_allclose(io.read_matrix(tables / "linkages.csv")["mean"], linkage[order])
    saved = io.read_table(tables / "table_b.table.xlsx")
    np.testing.assert_allclose(saved.intermediate, actual.intermediate.loc[order, order])


def test_tables_of_another_size_do_not_go_against_the_study(tmp_path):
    tables = [io.to_symmetric(io.load(f"brazil_12/{year}"), "D") for year in (2000, 2005)]
    ledger = as_original("adjusted_ras", tmp_path, *tables)
    assert set(ledger.data[ledger.verdict == "differs"]) == {"the study"}


def test_the_share_of_harmful_cells_allows_for_ties():
    cells = pd.read_csv(ROOT / "data/printed/adjusted_ras_cells.csv", index_col=0, dtype=str)
    figures = cells["inverse"].drop("a(1,3)").map(Decimal)
    # Conventional RAS's 0.009055970, to five and to six decimals.
    ties = figures.isin([Decimal("0.00906"), Decimal("0.009056")]).sum()
    above = (figures > Decimal("0.009055970")).sum() + 1
    assert (above - ties, above) == (66, 73)
    found = row(stored("adjusted_ras")[0], "by table 1 (inverse)")
    assert (found.printed, found.computed, found.verdict) == ("31%", "29% to 32%", "reproduced")


def test_the_mad_in_the_text_is_in_percent():
    ledger = stored("adjusted_ras")[0]
    for words, percent in [("0.7 percent", "0.71"), ("about one percent", "0.91")]:
        assert (row(ledger, words).computed, row(ledger, words).verdict) == (percent, "reproduced")


def test_the_key_sector_of_1380_is_not_tested_on_1395():
    ledger, said = stored("adjusted_ras")
    assert row(ledger, "in 1380").verdict == STUCK
    assert not ledger.data.str.contains("1395").any() and "In 1395 the most linked" in said


def test_assumptions_and_quoted_results_get_no_verdict():
    ledger, said = stored("update_1389")
    assert not ledger.index.str.contains("steady|five years|stop|every row").any()
    prose = (ROOT / "notebooks/update_1389.ipynb").read_text("utf-8")
    assert "the Bank's assumption" in prose and "United States" in prose
    ledger, said = stored("method_comparison")
    assert not ledger.index.str.contains("network|CRAS|Lagrange|10%").any()
    assert "Our neural-network has" in said and "Our cras has" in said


def test_equation_3_23_3_gives_ras_only_with_output_as_weights():
    x, u, v = np.array([200, 400, 300]), [160, 150, 120], [100, 250, 80]
    a = np.array([[50, 100, 1e-9], [30, 50, 20], [20, 50, 30]]) / [200, 300, 200]
    table_7 = [[45.3, 114.7, 0], [36.2, 76.6, 37.2], [18.5, 58.7, 42.8]]

    def gap(weights):
        def flows(ratios):
            return ratios.reshape(3, 3) * a * x

        def missed(ratios):
            return np.r_[flows(ratios).sum(axis=1) - u, flows(ratios).sum(axis=0) - v][:-1] / 100

        best = minimize(
            lambda z: z @ ((a * weights).ravel() * np.log(z)),
            np.ones(9),
            bounds=[(0.1, 10)] * 9,
            constraints={"type": "eq", "fun": missed},
            tol=1e-12,
        )
        return abs(flows(best.x) - table_7).max()

    found = row(stored("update_1389")[0], "3-23-3")
    assert gap(x / 300) < 0.06 and found.verdict == "differs"
    assert f"up to {gap(1):.1f} from" in found.computed


def test_the_proportional_prior_by_quadrature():
    prior, t = np.array([[1.0, 2], [3, 4]]), np.linspace(0, 2, 20001)
    # One scale for all cells makes each variance 0.25^2 x 2.5, the average, x the cell.
    scale = 0.25**2 * 2.5
    cells = zip([t, 2 - t, 4 - t, 5 + t], prior.flat, strict=True)
    density = np.prod([gamma.pdf(x, a / scale, scale=scale) for x, a in cells], axis=0)
    density /= density.sum()
    ends = np.interp([0.05, 0.95], density.cumsum(), t)
    for unit in (1, 1e6):
        inputs = unit * prior, unit * np.array([2, 9]), unit * np.array([4, 7])
        found = io.balance(*inputs, "bayesian", variance="proportional", draws=4000)
        assert found.matrix[0, 0] / unit == pytest.approx(density @ t, abs=0.012)
        assert np.r_[found.lower[0][0], found.upper[0][0]] / unit == pytest.approx(ends, abs=0.03)
    with pytest.raises(io.TableError, match="variance"):
        io.balance(*inputs, "bayesian", variance="linear")


def test_bayesian_is_behind_gras_only_by_its_default_prior():
    said = stored("method_comparison")[1]
    words = r"median is ([\d.]+)% with the default and ([\d.]+)% .*? against ([\d.]+)% for GRAS"
    square, proportional, gras = map(float, re.search(words, said).groups())
    assert proportional < 1.1 * gras and square > 1.5 * gras


def test_a_method_that_is_told_more_is_no_rival_of_one_that_is_not():
    base, actual = fifteen()
    known = actual.intermediate.where(np.eye(15, dtype=bool))
    groups = {sector: f"g{k // 3}" for k, sector in enumerate(base.output.index)}
    runs = {
        "gras": {},
        "told": {"method": "gras", "known": known},
        "tras": {"blocks": actual.aggregate(groups).intermediate, "groups": groups},
    }
    record = backtest({"2000": base, "2005": actual}, runs)
    assert record.information.nunique() == 3 and (record.failure == "").all()


def test_no_method_is_credited_to_formulas_that_the_bank_does_not_print():
    described = r"section (?:3-1[57]|3-2[0-2]|4-3-[456])\b"
    listed = io.methods().query("basis == 'published'").source
    assert listed[listed.str.contains(described)].str.contains("no formulas").all()
    assert io.methods().basis["kras"] == "reconstructed"


def test_the_tables_that_we_lack_are_not_called_unpublished():
    for page in ("README.md", "data/README.md"):
        text = " ".join((ROOT / page).read_text(encoding="utf-8").split())
        assert "not public" not in text and "could not obtain" in text
