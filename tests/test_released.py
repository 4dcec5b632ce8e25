"""What was released still works: its interface, its notebooks and its saved reports."""

import argparse
import inspect
import json
import shutil
from functools import reduce
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
import yaml

import iotools as io
from iotools import _catalogue, experiments
from iotools._bundle import DATA
from iotools.workbook import Report, _cli, _parameters
from iotools.workbook._language import Language
from iotools.workbook._running import runner

RELEASED = Path(__file__).parent / "fixtures" / "released"


def text(name):
    return (RELEASED / name).read_text(encoding="utf-8")


CASES = yaml.safe_load(text("cases.yaml"))


def documented():
    for line in text("api.txt").splitlines():
        if line.startswith("["):
            module = line.strip("[]")
        else:
            yield pytest.param(module, line, id=line.partition("(")[0])


def broken_calls(spelt, function):
    """The ways in which a call that fitted the signature `spelt` no longer means the same."""
    names = {"read_table": io.read_table}
    exec(f"def released{spelt}: ...", names)
    old, new = (inspect.signature(f).parameters for f in (names["released"], function))
    faults = []
    for place, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if was.kind is was.VAR_KEYWORD:
            kept = any(p.kind is p.VAR_KEYWORD for p in new.values())
        else:
            kept = now is not None and (was.default is was.empty or now.default == was.default)
            kept = kept and now.kind in (was.kind, was.POSITIONAL_OR_KEYWORD)
            kept = kept and (was.kind is was.KEYWORD_ONLY or list(new).index(name) == place)
        faults += [name] * (not kept)
    added = [p for p in new.values() if p.name not in old and p.default is p.empty]
    return faults + [p.name for p in added if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]


@pytest.mark.parametrize(
    ("today", "faults"),
    [
        (lambda a, b=1, more=0, *, c=2, other=0: 0, []),
        (lambda a, more=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, b=5, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, b=1, *, d: 0, ["c", "d"]),
    ],
)
def test_a_signature_may_only_grow(today, faults):
    assert broken_calls("(a, b=1, *, c=2)", today) == faults


@pytest.fixture(scope="module")
def tables():
    return io.load("iran_1395"), io.load("brazil_12/2004")


@pytest.mark.parametrize(("module", "line"), list(documented()))
def test_public_names_and_arguments(tables, module, line):
    dotted, bracket, rest = line.partition("(")
    first, *others = dotted.split(".")
    symmetric, pair = tables
    lines = text("api.txt").splitlines()
    shared = lines.index(line) < lines.index("table.allocations")
    examples = {"table": [symmetric, *[pair] * shared], "pair": [pair], "report": [Report()]}
    examples["Targets"] = [io.Targets.from_table(symmetric)] if others else None
    imported = {}
    exec(f"from {module} import *", imported)
    for owner in examples.get(first) or [imported[first]]:
        thing = reduce(getattr, others, owner)
        if bracket:
            assert broken_calls(bracket + rest, thing) == []
        elif not others:
            assert issubclass(thing, io.TableError) and issubclass(thing, ValueError)
        else:
            assert not callable(thing)


def parts(result):
    """The names by which a program reaches into a result."""
    if isinstance(result, pd.DataFrame):
        return [str(column) for column in result.columns]
    if isinstance(result, pd.Series):
        return [str(label) for label in result.index]
    names = [name for name in dir(result) if not name.startswith("_")]
    return sorted({*names, *(f"details[{key}]" for key in getattr(result, "details", {}))})


def returned():
    pairs = {year: io.load(f"brazil_12/{year}") for year in ("2004", "2005", "2006", "2007")}
    years = {year: io.to_symmetric(pair, "fixed-product-sales") for year, pair in pairs.items()}
    *history, base, actual = years.values()
    pair, later = pairs["2004"], io.Targets.from_table(pairs["2005"])
    targets, nation = io.Targets.from_table(actual), io.load("brazil_national")
    regions = {name: io.load(f"brazil_states/{name}") for name in ("acre", "bahia")}
    region, sector, problem = regions["bahia"], base.output.index[0], [[1, 2], [3, 4]]
    two = {year: years[year] for year in ("2004", "2005")}
    found = {
        "IOTable": base,
        "SupplyUse": pair,
        "Targets": targets,
        "table.check": base.check(),
        "check_axioms": io.check_axioms(pair, "A"),
        "datasets": io.datasets(),
        "demand_shock": io.demand_shock(base, {sector: 1}),
        "errors": io.errors(base.intermediate, actual.intermediate),
        "extraction": io.extraction(base),
        "linkages": io.linkages(base),
        "methods": io.methods(),
        "multipliers": io.multipliers(
            io.load("iran_1395").split_imports(), "compensation of employees", "households"
        ),
        "price_shock": io.price_shock(base, {sector: 0.1}),
        "update": io.update(base, targets),
        "a step of a trace": io.balance(problem, [5, 5], [4, 6], trace=True).trace[0],
        "backtest": experiments.backtest(two, ["ras"]),
        "compare_models": experiments.compare_models({"2004": pair}, ["A"]),
        "compare_regions": experiments.compare_regions(nation, regions),
        "compare_supply_use": experiments.compare_supply_use(pairs, ["sut-ras"], [tuple(two)]),
        "interval_coverage": experiments.interval_coverage(years),
        "known_cell_backtest": experiments.known_cell_backtest(two, single_cells=False),
        "known_cell_scenarios": experiments.known_cell_scenarios(base, actual),
        "rank_cells": experiments.rank_cells(base, targets, 2),
        "single_cell_errors": experiments.single_cell_errors(base, actual),
        "survey_curve": experiments.survey_curve(base, actual, [0, 1]),
        "update_intervals": experiments.update_intervals(base, targets, [*history, base]),
    }
    found["update_intervals.multipliers"] = found["update_intervals"].multipliers
    for name in ("ras", "gras", "kras", "insd", "bayesian"):
        found[f"balance by {name}"] = io.balance(problem, [5, 5], [4, 6], name)
    for name in ("sut-ras", "endo-sut-euro-a", "euklems"):
        found[f"update by {name}"] = io.update(pair, later, name)
    for name in ("charm-ras", "cb", "flq"):
        found[f"regionalize by {name}"] = io.regionalize(
            nation, region.output, region.value_added, name
        )
    return {name: parts(result) for name, result in found.items()}


def catalogue():
    found = {}
    for name, family in io.methods()["family"].items():
        method = _catalogue.lookup(name, family)
        arguments = inspect.signature(method.function).parameters
        found[name] = [family, *(f"{key}={arguments[key].default!r}" for key in method.options)]
    return found


def commands():
    (group,) = (a for a in _cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    found = {}
    for name, parser in group.choices.items():
        found[name] = []
        for action in parser._actions:
            shape = f"takes {action.nargs}, default {action.default}"
            shape += ", required" * action.required
            shape += ", repeatable" * isinstance(action, argparse._AppendAction)
            for flag in action.option_strings:
                found[name] += [f"{flag} {each}" for each in [shape, *(action.choices or [])]]
            if not action.option_strings:
                found[name].append(f"(positional) {action.nargs}")
    return found


def lost(released, today):
    gone = {name: set(each) - set(today.get(name, [])) for name, each in released.items()}
    return {name: each for name, each in gone.items() if each}


@pytest.mark.parametrize("describe", [returned, catalogue, commands])
def test_results_methods_and_flags_lose_nothing(describe):
    assert lost(json.loads(text("interface.json"))[describe.__name__], describe()) == {}


@pytest.mark.parametrize("name", CASES["usual"])
def test_notebooks_keep_their_parameters(name):
    old = _parameters.declared(runner.read(str(RELEASED / "notebooks" / f"{name}.ipynb")))
    new = _parameters.declared(runner.read(name))
    changed = {k: new[k].default for k, p in old.items() if new[k].default != p.default}
    # The primer's examples are new. Its released default, none, still picks the same sectors.
    assert changed == dict.fromkeys(["demand_sector", "price_sector"] * (name == "primer"), "usual")

    def kinds(parameters):
        return {k: get_args(p.kind | None) for k, p in parameters.items()}

    assert lost(kinds(old), kinds(new)) == {}


def test_the_manuals_example_adds_a_method(monkeypatch):
    monkeypatch.setattr(_catalogue, "_METHODS", dict(_catalogue._METHODS))
    printed = []
    exec(text("adding_a_method.txt"), {"__name__": "example", "print": printed.append})
    np.testing.assert_allclose(printed, [[[2, 3], [2, 3]]])
    assert io.methods().at["independence", "basis"] == "ours"


def furnish(folder):
    """A user's folder: the released notebooks, their own files, and short series."""
    shutil.copytree(RELEASED / "inputs", folder, dirs_exist_ok=True)
    shutil.copytree(RELEASED / "notebooks", folder / "notebooks")
    for year in ("2004", "2005", "2006", "2007", "2008", "2010"):
        shutil.copytree(DATA / "brazil_12" / year, folder / "years" / year)
    # Under the bundled name, so that the notebook takes its default path with five states.
    for state in ("acre", "bahia", "ceara", "goias", "parana"):
        shutil.copytree(DATA / "brazil_states" / state, folder / "brazil_states" / state)


def run(name, case, language):
    values = {**CASES[case][name], "language": language}
    Path("values.yaml").write_text(yaml.safe_dump(values), encoding="utf-8")
    assert _cli.main(["run", f"notebooks/{name}.ipynb", "-f", "values.yaml"]) == 0
    return json.loads(Path("reports", name, "manifest.json").read_text(encoding="utf-8"))


# Between them, the two cases call the package in every way that the notebooks do.
@pytest.mark.parametrize(("case", "language"), [("usual", "fa"), ("own", "en")])
@pytest.mark.parametrize("name", CASES["usual"])
def test_released_notebooks_run(tmp_path, monkeypatch, name, case, language):
    furnish(tmp_path)
    monkeypatch.chdir(tmp_path)
    made, released = run(name, case, language), json.loads(text("outputs.json"))[f"{name} {case}"]
    assert made["untranslated"] == []
    assert [file for file in released if not Path("reports", name, file).is_file()] == []


def test_sentences_of_every_branch_keep_their_persian():
    persian = Language("fa")
    assert [
        line for line in text("sentences.txt").splitlines() if persian.words(line) == line
    ] == []


@pytest.fixture
def saved(tmp_path, monkeypatch):
    """The released report. Its pictures and pages were left out, so its manifest forgets them."""
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(RELEASED / "report", tmp_path / "primer")
    manifest = json.loads(text("report/manifest.json"))
    listed = manifest["files"].items()
    manifest["files"] = {k: v for k, v in listed if k.endswith(".csv") or (folder / k).exists()}
    (folder / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    return folder


@pytest.mark.parametrize("notebook", ["today's", "released"])
def test_a_released_report_is_reproduced(saved, capsys, notebook):
    if notebook == "released":
        shutil.copytree(RELEASED / "notebooks", "notebooks")
    status, said = _cli.main(["verify", str(saved)]), capsys.readouterr().out
    assert status == 0 and "The report is reproduced" in said, said


def test_a_released_report_of_other_numbers_is_not(saved, capsys):
    manifest = json.loads((saved / "manifest.json").read_text(encoding="utf-8"))
    manifest["parameters"]["price_rise"] = 0.2
    (saved / "manifest.json").write_text(json.dumps(manifest), encoding="utf-8")
    assert _cli.main(["verify", str(saved)]) == 1
    assert "cell(s) differ" in capsys.readouterr().out
