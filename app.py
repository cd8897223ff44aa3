"""Navigation. Start the dashboard with `fitscape` or `make run`."""

import streamlit as st

from abm_core.lazy import load_imports_of
from pages.components.shell.menu import PLACES

# No icons: Streamlit would fetch a page's icon from Google, for the browser's tab.
scripts = [st.Page(each.script, title=each.title, default=each is PLACES[0]) for each in PLACES]
page = st.navigation(scripts, position="hidden")
load_imports_of(PLACES[scripts.index(page)].script)  # in turn with other tabs, and the launcher
page.run()
