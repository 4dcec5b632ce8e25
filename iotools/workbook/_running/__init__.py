"""The command line, and the way from a notebook to a report's folder."""
