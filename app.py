"""Navigation. Start the dashboard with `fitscape` or `make run`."""

import streamlit as st

from pages.components.shell.menu import PLACES

# No icons: Streamlit would fetch a page's icon from Google, for the browser's tab.
st.navigation(
    [st.Page(each.script, title=each.title, default=each is PLACES[0]) for each in PLACES],
    position="hidden",
).run()
