"""Navigation. Start the dashboard with `fitscape` or `make run`."""

from pathlib import Path

import streamlit as st

PAGES = Path(__file__).parent / "pages"

# No icons: Streamlit would fetch a page's icon from Google, for the browser's tab.
st.navigation(
    {
        "": [st.Page(PAGES / "start.py", title="Start", default=True)],
        "Explore": [
            st.Page(PAGES / "model.py", title="Model"),
            st.Page(PAGES / "surface.py", title="Surface"),
        ],
        "Learn": [
            st.Page(PAGES / "gaussian_processes.py", title="Gaussian processes"),
            st.Page(PAGES / "bayesian_optimisation.py", title="Bayesian optimisation"),
        ],
        "Calibrate": [
            st.Page(PAGES / "calibrate.py", title="Calibrate"),
            st.Page(PAGES / "compare.py", title="Compare"),
            st.Page(PAGES / "posterior.py", title="Posterior"),
            st.Page(PAGES / "regions.py", title="Regions"),
        ],
        "Results": [
            st.Page(PAGES / "checks.py", title="Checks"),
            st.Page(PAGES / "runs.py", title="Runs"),
        ],
    },
    position="top",
).run()
