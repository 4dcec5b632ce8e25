"""The notebooks on other people's tables, by parameters alone."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import iotools as io
from iotools._files import write_sheets
from iotools._updating.targets.accounts import accounts_from
from iotools.workbook._cli import main
from iotools.workbook._running.starter import GUIDE

COMMANDS = [line for line in GUIDE.read_text().splitlines() if line.startswith("iotools run")]


def made(name):
    return json.loads(Path("reports", name, "manifest.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workbook")
    assert main(["init", str(folder), "--language", "fa"]) == 0
    return folder


@pytest.mark.parametrize("command", COMMANDS, ids=lambda line: line.split()[2])
def test_the_templates_commands_work_with_no_actual_table(workbook, monkeypatch, command):
    monkeypatch.chdir(workbook)
    words = shlex.split(command)
    assert main(words[1:]) == 0
    inputs = set(made(words[2])["inputs"])
    assert {word for word in words if word.startswith("templates")} <= inputs
    assert not [name for name in inputs - set(words) if name.startswith("brazil")]
    assert made(words[2])["parameters"]["language"] == "fa"
    assert [x for x in made(words[2])["untranslated"] if not x.startswith("IBGE")] == []


def test_the_persian_templates_hold_the_same_figures(workbook, tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    for name in ("table", "supply_use"):
        fa, en = (io.read_table(x / f"templates/filled/{name}.xlsx") for x in (workbook, tmp_path))
        assert fa.output.index[0] == "کشاورزی" and en.output.index[0] == "agriculture"
        assert fa.value_added.tolist() == en.value_added.tolist()
        assert fa.imports.tolist() == en.imports.tolist() and not fa.warnings
    guide = (workbook / "README.txt").read_text("utf-8").splitlines()
    sentences = [x for x in guide if x.endswith(".")]
    assert sentences and all(re.search("[\u0600-\u06ff]", x) for x in sentences)


def test_init_never_overwrites(workbook, capsys):
    assert main(["init", str(workbook)]) == 1
    assert "not empty" in capsys.readouterr().err


def test_blank_templates_take_the_users_sectors_and_are_refused_unfilled(tmp_path):
    assert main(["init", str(tmp_path), "--table", "iran_1395"]) == 0
    blank = tmp_path / "templates/blank"
    sheet = io.read_matrix(blank / "known_cells.xlsx", blank="unknown")
    assert sheet.index.equals(io.load("iran_1395").output.index) and sheet.isna().all(axis=None)
    readers = {"table": io.read_table, "supply_use": io.read_table, "targets": io.Targets.read}
    readers |= {"accounts": io.Targets.read, "concordance": io.read_concordance}
    for name, read in readers.items():
        with pytest.raises(io.TableError):
            read(blank / f"{name}.xlsx")


@pytest.mark.parametrize(
    ("name", "parameters", "country"),
    [
        ("update_1389", {"series": "tables/germany"}, "Germany"),
        ("adjusted_ras", {"series": "tables/germany"}, "Germany"),
        ("method_comparison", {"series": "tables/germany"}, "Germany"),
        (
            "gilan_regionalization",
            {"national": "tables/china_2017/national", "regions": "tables/china_2017"},
            "national",
        ),
        ("technology_axioms", {"table": "tables/croatia_2010/supply_use"}, "Croatia"),
        ("sut_euro", {"series": "tables/spain_sut"}, "Spain"),
        ("primer", {"table": "workbooks/iran_cbi_1395.csv"}, "1395"),
    ],
)
def test_official_tables(external, tmp_path, monkeypatch, name, parameters, country):
    monkeypatch.chdir(tmp_path)
    flags = [x for key, path in parameters.items() for x in ("-p", key, str(external / path))]
    assert main(["run", name, *flags]) == 0
    report = made(name)
    assert country in report["data"][0]
    assert len(report["findings"]) >= 3 and "Brazil" not in report["data"][0]


def test_a_blank_in_the_regional_accounts_is_not_a_zero(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bahia = io.load("brazil_states/bahia")
    sheet = pd.DataFrame({"output": bahia.output, "value added": bahia.value_added.drop("mining")})
    sheet.to_csv("half.csv")
    assert main(["run", "gilan_regionalization", "-p", "accounts", "half.csv"]) == 1
    assert "'value added' is blank for 'mining'" in capsys.readouterr().err


def test_type_two_takes_households_and_not_the_institutions_that_serve_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    iran = io.load("iran_1395")
    labels = {
        "households": "مصرف بخش خصوصي",
        "non-profit institutions": "غیر انتفاعی در خدمت خانوار",
    }
    parts = {
        part: getattr(iran, part).rename(columns=labels) for part in ("final_demand", "final_taxes")
    }
    io.write_table(iran.replace(**parts), "t.xlsx")
    assert main(["run", "primer", "-p", "table", "t.xlsx"]) == 0
    found = io.read_matrix("reports/primer/tables/multipliers.csv")["income, type II"]
    right = io.multipliers(iran.split_imports(), "compensation of employees", "households")
    assert io.errors(found, right["income, type II"])["stpe"] < 1e-9


@pytest.fixture
def iranian(tmp_path, monkeypatch):
    """A table with household deciles, and accounts in fewer sectors as offices publish them."""
    monkeypatch.chdir(tmp_path)
    iran = io.load("iran_1395")

    def by_decile(part):
        deciles = {f"مصرف بخش خصوصي دهک {k}": part["households"] / 20 for k in range(20)}
        return part.drop(columns="households").assign(**deciles)

    table = iran.replace(
        final_demand=by_decile(iran.final_demand), final_taxes=by_decile(iran.final_taxes)
    )
    io.write_table(table, "table.xlsx")
    groups = pd.Series(["کشاورزی"] * 2 + ["صنعت"] * 6 + ["خدمات"] * 7, iran.output.index)
    write_sheets({"concordance": groups.to_frame("group")}, "groups.xlsx")
    grouped = table.aggregate(groups)
    sheets = accounts_from(grouped)
    write_sheets(
        {k: 5 * v for k, v in sheets.items() if k not in ("about", "input_taxes")}, "accounts.xlsx"
    )
    added = (grouped.value_added / 50_000).round()  # in billions, where the table is in millions
    footer = {
        "جمع ارزش افزوده": added.sum(),
        "خالص مالیات بر محصول": 3000,
        "محصول ناخالص داخلی": added.sum() + 3000,
    }
    write_sheets(
        {"accounts": pd.concat([added, pd.Series(footer)]).to_frame("ارزش افزوده")}, "province.xlsx"
    )
    return grouped


def first_screen(name):
    return Path(f"reports/{name}/index.html").read_text("utf-8").partition('class="findings"')[0]


def test_an_update_from_grouped_accounts_that_lack_a_sheet(iranian, capsys):
    line = "run update_1389 -p base table.xlsx -p targets accounts.xlsx -p aggregation groups.xlsx"
    assert main([*line.split(), "-p", "series", "none"]) == 0
    assert "Warning (update_1389): The accounts give no input_taxes" in capsys.readouterr().err
    assert first_screen("update_1389").count("base table&#39;s rates were used") == 1
    table = io.read_table("reports/update_1389/tables/updated.table.xlsx")
    assert io.errors(table.intermediate, 5 * iranian.intermediate)["stpe"] < 1e-6
    shares = pd.read_csv("reports/update_1389/figures/final_uses.csv", index_col=0)
    assert shares.iloc[:, 0].idxmax() == "households"
    assert shares.loc["households"].tolist() == pytest.approx([0.41, 0.41], abs=0.01)


def test_a_province_in_another_unit_is_warned_of_in_persian(iranian):
    line = "run gilan_regionalization -p national table.xlsx -p accounts province.xlsx"
    assert main([*line.split(), "-p", "aggregation", "groups.xlsx", "-p", "language", "fa"]) == 0
    assert first_screen("gilan_regionalization").count("واحد حساب‌های منطقه بزرگ‌تر است") == 1
    assert "بزرگ‌تر است" in Path("reports/index.html").read_text("utf-8")


def test_check_puts_warnings_first(tmp_path, capsys):
    (path := tmp_path / "t.csv").write_text(
        ",a,b,Households\na,10,20,70\nb,30,40,130\nIndirect taxes,5,10\nWages,55,130\n"
    )
    assert main(["check", str(path)]) == 0
    assert "WARNINGS\n  Value added includes 'Indirect taxes'" in capsys.readouterr().out


def test_growth_is_drawn_in_one_unit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x, Z = (iran := io.load("iran_1395")).output, iran.intermediate  # in million rials
    totals = {"output": x, "row_totals": Z.sum(axis=1), "column_totals": Z.sum()}
    sheets = {name: (0.3 * line).to_frame(name) for name, line in totals.items()}
    write_sheets(
        sheets | {"about": pd.DataFrame({"value": ["million tomans"]}, ["unit"])}, "t.xlsx"
    )
    line = "run update_1389 -p base iran_1395 -p targets t.xlsx -p series none"
    assert main(line.split()) == 0
    growth = pd.read_csv("reports/update_1389/figures/growth.csv")["growth"]
    assert growth.tolist() == pytest.approx([3] * 15)
