"""Figures in a classification of their own, such as COICOP or HS, and their way to activities."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._exceptions import TableError, listing
from ..._labels import as_text, frame, locate, series
from ..._tables.aggregation import shares
from ..._tables.totals import without_totals
from .discrepancy import TOTALS_ONLY


class Classified(NamedTuple):
    """`figures` is labels x columns. A `shared` concordance serves only the labels it covers."""

    figures: pd.DataFrame
    what: str
    concordance: Any
    shared: bool

    @classmethod
    def of(
        cls, data: Any, what: str, shared: Any, notes: list[str], name: str = ""
    ) -> "Classified":
        """From a vector or a table, or a pair of that and its concordance."""
        paired = isinstance(data, tuple) and len(data) == 2 and not np.isscalar(data[0])
        data, concordance = data if paired else (data, shared)
        if not isinstance(data, pd.DataFrame):
            data = series(data, what).to_frame(name or what)
        figures = without_totals(as_text(frame(data, what)), what, notes)
        figures = without_totals(figures.T, what, notes).T
        if isinstance(concordance, Mapping):
            concordance = dict(concordance)
        return cls(figures, what, as_text(concordance), not paired)

    def by_activity(
        self, activities: pd.Index, figures: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Activities x columns, of these figures or of others with the same labels."""
        figures = self.figures if figures is None else figures
        labels, mapping = figures.index, self.concordance
        if self.shared and isinstance(mapping, pd.Series | pd.DataFrame):
            covered = (locate(labels, mapping.index) >= 0).all()
            if not covered and (locate(labels, activities) >= 0).all():
                mapping = None
        if mapping is None:
            if len(labels) == 1 < len(activities):
                raise TableError(
                    f"{self.what} has only a total, and is needed by activity. {TOTALS_ONLY}"
                )
            if (strange := locate(labels, activities) < 0).any():
                raise TableError(
                    f"{self.what}: {listing(labels[strange])} is not among the activities of "
                    "output. Use those labels, or add a concordance that leads to them."
                )
            return frame(figures, self.what, activities)
        try:
            weights = shares(mapping, labels)
        except TableError as error:
            raise TableError(f"{self.what}: {error}") from None
        places = locate(weights.columns, activities)
        if (places < 0).any():
            raise TableError(
                f"{self.what}: its concordance leads to {listing(weights.columns[places < 0])}, "
                "which is not among the activities of output. Use the same labels in both."
            )
        grouped = (weights.T @ figures).groupby(places).sum()
        return grouped.reindex(range(len(activities)), fill_value=0.0).set_axis(activities)
