"""Plain functions from numbers to Plotly figures."""
