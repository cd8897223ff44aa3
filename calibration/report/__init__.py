"""The report: one HTML file that opens offline, with its tables as LaTeX and CSV too."""
