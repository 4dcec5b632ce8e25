"""Fit the constants in data/fitted.json, and judge each with the scored country left out.

python benchmarks/fit.py FOLDER [--write]

FOLDER holds official tables that this project may not redistribute; data/README.md lists them.
"""

import json
import sys
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import iotools as io
from iotools._bundle import DATA, fitted
from iotools._regional.driver import solve
from iotools._updating.targets.accounts import accounts_from
from iotools.experiments._intervals import _outlook
from iotools.experiments._years import as_year

FITTED = fitted()  # the methods read this very dict
LEVELS = [0.5, 0.68, 0.8, 0.9, 0.95, 0.99]
RIVALS = ["cb", "cb-ras", "charm", "charm-ras", "modified-charm", "slq", "flq", "charm-calibrated"]


def stpe(estimate, actual):
    return (
        np.abs(np.asarray(estimate) - np.asarray(actual)).sum() / np.abs(np.asarray(actual)).sum()
    )


def show(title, rows):
    print(f"\n{title}\n{pd.DataFrame(rows).T.round(3).to_string()}", flush=True)


def japan(folder):
    """The prefectures print their trade and not their flows, which take national recipes here."""
    nation, tables = io.load(folder / "japan/national_2015"), {}
    recipes = nation.intermediate / nation.intermediate.sum()
    for name, lines in pd.read_csv(folder / "japan/prefectures_2020.csv").groupby("prefecture"):
        x, added, sold, bought = lines.set_index("sector").iloc[:, 1:].T.to_numpy()
        flows = recipes * (x - added)
        final = {"home": x - flows.sum(axis=1) - sold + bought, "exports": sold, "imports": -bought}
        tables[name] = io.IOTable(flows, pd.DataFrame(final), added, x)
    return nation, tables


class Country:
    def __init__(self, nation, regions):
        self.nation, self.regions = nation, regions
        self.actual = [t.split_imports().leontief_inverse.to_numpy() for t in regions.values()]
        self.given = [(t.output, t.value_added, None, None) for t in regions.values()]
        self.rival = self.scores("charm-ras")

    def inverse_error(self):
        """Mean STPE by tradability, without the cost of labelling each table."""
        errors = []
        for given, L in zip(self.given, self.actual, strict=True):
            _, region, draft = solve(self.nation, given, "tradability")
            A = draft.flows * draft.details["local share"].to_numpy()[:, None]
            A = A / np.where(region.x > 0, region.x, 1)
            errors.append(stpe(np.linalg.inv(np.eye(len(A)) - A), L))
        return np.mean(errors)

    def estimates(self, method, totals=False):
        for name, t in self.regions.items():
            options = {"total_imports": t.imports.sum()} if totals else {}
            if method == "charm-calibrated":
                options["peers"] = [peer for other, peer in self.regions.items() if other != name]
            yield io.regionalize(self.nation, t.output, t.value_added, method, **options), t

    def scores(self, method, totals=False):
        rows = []
        for (result, t), L in zip(self.estimates(method, totals), self.actual, strict=True):
            ours, made = result.table.split_imports().leontief_inverse, t.output.to_numpy() > 0
            bias = (ours.sum() / L.sum(axis=0))[made].mean() - 1
            rows.append([stpe(ours, L), bias, stpe(result.table.imports, t.imports)])
        rows = pd.DataFrame(rows, columns=["inverse", "bias", "imports"])
        worst = {"worst region": rows["inverse"].max(), "median imports": rows["imports"].median()}
        return {**rows.mean(), **worst}

    def misses(self, totals):
        """Each multiplier's error, in units of its range at a width of 1; and that range."""
        found = []
        for (result, t), L in zip(self.estimates("tradability", totals), self.actual, strict=True):
            m, width = result.details["multipliers"], result.details["range"]
            unit = (m["upper"] - m["estimate"]) / width
            kept = (t.output > 0) & (unit > 1e-9)
            found.append(np.c_[abs(L.sum(axis=0) - m["estimate"]) / unit, unit][kept])
        return np.vstack(found)


def fit_tradability(countries):
    """k and the floor minimise the error in the inverse over CHARM-RAS's, a country to a vote."""
    constants = FITTED["tradability"]

    def loss(logs):
        constants["k"], constants["floor"] = np.exp(logs)
        return sum(c.inverse_error() / c.rival["inverse"] for c in countries)

    start = np.log([3, 0.01])
    options = {"xatol": 0.03, "fatol": 1e-4, "initial_simplex": start + np.eye(3, 2) * [0.3, 1]}
    bounds = np.log([(0.1, 30), (0.001, 0.1)])
    loss(minimize(loss, start, method="Nelder-Mead", bounds=bounds, options=options).x)
    # The range holds nine in ten in the worst of these countries.
    for name, totals in [("range", False), ("range with total imports", True)]:
        constants[name] = max(np.quantile(c.misses(totals)[:, 0], 0.9) for c in countries)


def regional(folder):
    china = io.load_series(folder / "china_2017")
    countries = {
        "Brazil": Country(io.load("brazil_national"), io.load_series("brazil_states")),
        "China": Country(china.pop("national"), china),
        "Japan": Country(*japan(folder)),
    }
    FITTED["bias"] = {}
    for name, country in countries.items():
        fit_tradability([c for other, c in countries.items() if other != name])
        constants, rows = FITTED["tradability"], {m: country.scores(m) for m in RIVALS}
        for label, totals in [("tradability", False), ("with total imports", True)]:
            width = constants["range with total imports" if totals else "range"]
            misses, units = country.misses(totals).T
            held = {"held": np.mean(misses <= width), "half-width": width * units.mean()}
            rows[label] = country.scores("tradability", totals) | held
        show(f"{name}, left out: k {constants['k']:.2f}, floor {constants['floor']:.3f}", rows)
        for method in [*RIVALS, "tradability"]:
            FITTED["bias"].setdefault(method, {})[name] = rows[method]["bias"]
    fit_tradability(countries.values())


def updates(folder):
    """Each table of a series with each later one."""
    tables = io.load_series(folder).values()
    tables = [io.to_symmetric(t, "D") if isinstance(t, io.SupplyUse) else t for t in tables]
    return list(combinations(tables, 2))


def blend(folder):
    nation = io.load_series(folder / "china_surveys/national")
    weights, rows = [k / 20 for k in range(2, 13)], []

    def error(base, actual, *method, **options):
        try:
            flows = io.update(base, io.Targets.from_table(actual), *method, **options).table
        except io.TableError:
            return np.nan
        return stpe(flows.intermediate, actual.intermediate)

    for place in sorted((folder / "china_surveys").iterdir()):
        for base, actual in updates(place) if place.name != "national" else []:
            then, now = (nation[str(t.year)] for t in (base, actual))
            row = {w: error(base, actual, "ras-blend", reference=then, weight=w) for w in weights}
            row |= {"gras": error(base, actual, "gras"), "province": place.name}
            rows.append(row | {"pair": (base, actual, now)})
    rows = pd.DataFrame(rows)
    solved = rows[["gras", weights[0]]].count().tolist()
    rows = rows.dropna()
    left_out = [rows[rows["province"] != p][weights].mean().idxmin() for p in rows["province"]]
    rows["base year's nation"] = [rows.at[k, w] for k, w in zip(rows.index, left_out, strict=True)]
    rows["target year's nation"] = [
        error(base, actual, "ras-blend", reference=now, weight=w)
        for (base, actual, now), w in zip(rows["pair"], left_out, strict=True)
    ]
    report = {
        name: {
            "STPE": rows[name].mean(),
            "change": rows[name].mean() / rows["gras"].mean() - 1,
            "worst change": (rows[name] / rows["gras"]).max() - 1,
            "better in": (rows[name] < rows["gras"]).sum(),
        }
        for name in ("gras", "base year's nation", "target year's nation")
    }
    show(f"Blend, the province left out, on {len(rows)} updates; solved: {solved}", report)
    FITTED["blend"]["weight"] = rows[weights].mean().idxmin()


def trials(pairs, accounts=False):
    """Each update's outlook, and its gaps: to the real table, or to one from the real totals."""
    for base, actual in pairs:
        start, truth = (io.to_symmetric(t, "D") if accounts else t for t in (base, actual))
        try:
            estimate = io.update(start, io.Targets.from_table(truth), "gras").table
            if accounts:
                sheets = accounts_from(actual)
                del sheets["about"]
                targets = io.Targets.from_accounts(**sheets, base=start, roles=_roles(actual))
                estimate, truth = io.update(start, targets, "gras").table, estimate
        except io.TableError:
            continue
        start, estimate, truth = (as_year(t, "", start) for t in (start, estimate, truth))
        gaps = {"cell": estimate.A - truth.A, "multiplier": (estimate.L - truth.L).sum(axis=0)}
        counted = {"cell": (estimate.A != 0) | (truth.A != 0), "multiplier": truth.A.any(axis=0)}
        outlook = _outlook(start, estimate)
        yield outlook._replace(move=1.0) if accounts else outlook, gaps, counted


def _roles(table):
    return {role: table.roles[role] for role in ("exports", "inventories")}


def scores(cases, part):
    """Each error over the width that its interval has at a factor of 1."""
    return np.concatenate(
        [
            (abs(gaps[part]) / (outlook.move * outlook.wide(part) + 1e-12))[counted[part]]
            for outlook, gaps, counted in cases
        ]
    )


def judged(cases, fitted_on):
    row = {"updates": len(cases)}
    for part in ("multiplier", "cell"):
        k = np.quantile(scores(fitted_on, part), 0.9)
        row[f"{part}s held"] = np.mean(scores(cases, part) <= k)
        row[f"{part} width"] = np.mean(
            [2 * k * o.move * o.wide(part)[c[part]].mean() for o, _, c in cases]
        )
    return row


def intervals(folder):
    constants = FITTED["intervals"]
    surveys = {
        p.name: list(trials(updates(p))) for p in sorted((folder / "china_surveys").iterdir())
    }
    others = {"China's nation": surveys.pop("national")}
    others |= {
        f"WIOD {p.name}": list(trials(updates(p))) for p in sorted((folder / "wiod").iterdir())
    }
    others["WIOD"] = [case for name, cases in others.items() if "WIOD" in name for case in cases]
    others["Spain"] = list(trials(updates(folder / "spain_sut")))
    china = [case for cases in surveys.values() for case in cases]

    def width(floor):
        constants["floor"] = floor
        return judged(china, china)["cell width"]

    width(min([0.05, 0.1, 0.25, 0.5, 1], key=width))
    provinces = pd.DataFrame(
        judged(cases, [c for other, cs in surveys.items() if other != name for c in cs])
        for name, cases in surveys.items()
        if cases
    )
    rows = {"China's provinces": provinces.mul(provinces["updates"], axis=0).sum() / len(china)}
    rows["China's provinces"]["updates"] = len(china)
    rows["the worst of them"] = provinces.loc[provinces["multipliers held"].idxmin()]
    rows["them, fitted on WIOD"] = judged(china, others["WIOD"])
    rows |= {name: judged(cases, china) for name, cases in others.items()}
    show("90% intervals with no history, the province or the country left out", rows)

    def from_accounts(name, step):
        pairs = list(io.load_series(name).values())
        return list(trials(zip(pairs[::2], pairs[step::2], strict=False), True))

    brazil = from_accounts("brazil_51", 5) + from_accounts("brazil_12", 5)
    spain = from_accounts(folder / "spain_sut", 1)
    rows = {"Brazil": judged(brazil, brazil), "Spain, left out": judged(spain, brazil)}
    show("What totals from accounts add to the error", rows)
    constants["levels"] = LEVELS
    for part in ("multiplier", "cell"):
        constants[part] = list(np.quantile(scores(china, part), LEVELS))
        constants[f"accounts {part}"] = list(np.quantile(scores(brazil, part), LEVELS))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore", io.AssumptionWarning)
    for fit in (regional, blend, intervals):
        fit(Path(sys.argv[1]))
    text = json.dumps(
        json.loads(json.dumps(FITTED), parse_float=lambda x: float(f"{float(x):.3g}")), indent=1
    )
    if "--write" in sys.argv:
        (DATA / "fitted.json").write_text(text + "\n")
    print(text)
