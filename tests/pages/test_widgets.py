"""What a widget reports to the link."""

from streamlit.testing.v1 import AppTest


def script():
    import streamlit as st

    from pages.components.elements.widgets import controlled

    reported = st.session_state.setdefault("reported", [])
    if not st.session_state.get("gone"):
        controlled(st.selectbox, "Objective", "o", "msm", reported.append, options=["msm", "sse"])


def test_a_widget_that_has_just_gone_reports_no_change():
    app = AppTest.from_function(script, default_timeout=60).run()
    in_the_browser = app._tree.get_widget_states()
    app.session_state.gone = True
    app.run()
    app._run(in_the_browser)  # as a click does, if the browser has not yet redrawn
    assert (app.session_state.reported, list(app.exception)) == ([], [])


def test_a_change_is_reported_once():
    app = AppTest.from_function(script, default_timeout=60).run()
    app.selectbox[0].select("sse").run().run()
    assert app.session_state.reported == ["sse"]
