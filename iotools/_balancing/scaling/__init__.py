"""The engine of RAS and GRAS, and its diagnosis of totals that cannot be met."""
