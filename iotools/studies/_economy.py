"""What the primer and the impact study both show of one table."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from .._tables import IOTable
from ..workbook import plots
from ._study import Study


def making(table: IOTable) -> pd.Series:
    return table.output > 1e-9 * table.output.sum()


class OneEconomy(Study):
    _linkages_lead = False  # on the report's first screen

    def _warn_of_imports(self, table: IOTable) -> None:
        if table.table_type is None:
            self._report.warn(
                "The table marks no imports, so all its flows are taken to be made at home. If "
                "they include imports, the effects are too high: name the imports in roles."
            )

    def _show_multipliers(self, effects: pd.DataFrame, economy: IOTable) -> None:
        accounts: Sequence[Any] = [] if economy.satellites is None else economy.satellites.index
        digits = {x: 2 for x in effects if x.removesuffix(", type II") not in accounts}
        caption = "Multipliers, per unit of final demand."
        # Persian has one word for output, and another for its multiplier.
        heading = self._text("output{multiplier}", multiplier="")
        effects = effects.rename(columns={"output": heading})
        self._report.table("multipliers", effects, caption, digits=digits | {heading: 2})

    def show_linkages(self, links: pd.DataFrame, economy: IOTable) -> None:
        """The figure and the table of linkages, every key sector by name, and the two inverses."""
        report, links, lead = self._report, links[making(economy)], self._linkages_lead
        points = links[["backward index", "forward index"]]
        points = points.assign(kind=links["key"].map({True: "key sector", False: "other sector"}))
        chart = plots.scatter(points.sort_values("kind", kind="stable"), names=True, reference=1)
        caption = "Linkages, relative to the mean over sectors. Key sectors lie at the upper right."
        report.figure("linkages", chart, caption, lead=lead)
        report.table("linkages", links, "Linkages and key sectors.", digits=2)
        keys = links.loc[links["key"], ["backward index", "forward index"]]
        keys = keys.loc[keys.sum(axis=1).sort_values(ascending=False, kind="stable").index]
        tell = self._finding if lead else self._say
        if len(keys):
            caption = "Every key sector, the most strongly linked first."
            report.table("key_sectors", keys, caption, digits=2, rows=len(keys))
            words = "Key sectors: {n} of {all}. The most strongly linked: {names}."
            tell(words, n=len(keys), all=len(links), names=self._quoted(keys.index[:3]))
        else:
            tell("No sector is above average on both linkages.")
        caption = (
            "The Leontief inverse: output of each row per unit of final demand for each column."
        )
        report.table("leontief_inverse", economy.leontief_inverse, caption, digits=4, rows=0)
        caption = "The Ghosh inverse: output of each column per unit of primary inputs in each row."
        report.table("ghosh_inverse", economy.ghosh_inverse, caption, digits=4, rows=0)
