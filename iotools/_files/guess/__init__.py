"""Cells to a layout: where the parts of a table are, judged by labels and sums."""
