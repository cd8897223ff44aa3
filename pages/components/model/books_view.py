"""An economy's balance sheets, sector by sector."""

from functools import partial

import streamlit as st

from calibration import Problem
from calibration.economy.books import books_figure, books_of, books_table
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, message
from pages.components.work.slow import awaited

_ROUNDING = 1e-9  # of the largest holding


def draw_books(problem: Problem) -> None:
    """Show who holds what in the first run, over time and at a period of the user's choice."""
    books = awaited("books", problem, partial(books_of, problem), "Simulating the economy")
    if books is None:
        return
    above, last = st.container(), len(books.values) - 1
    period = min(widgets.read_count("the period", "period", last, 0, 1_000_000), last)
    with above:
        chart(books_figure(books, period), "books", view=problem)
        caption(
            "Assets lie above 0 and debts below, as shares of the nation's wealth, which is its "
            f"{' and '.join(books.real).lower()}. The sectors' net worths add up to 100%."
        )
    if last:
        widgets.bound(st.slider, "Period", "period", period, min_value=0, max_value=last)
    table = books_table(books, period)
    shown = (table.round() + 0.0).where(table != 0)  # adding 0 turns -0 into 0
    shown.iloc[:, -1] = shown.iloc[:, -1].fillna(0)
    amounts = {name: st.column_config.NumberColumn(format="localized") for name in shown}
    st.dataframe(shown, column_config=amounts, row_height=30, placeholder="")
    if books.imbalance < _ROUNDING:
        caption(
            f"In money, at the close of period {period}. One sector's financial asset is another's "
            f"debt, so those rows add up to 0: in every period, to within {books.imbalance:.0e} of "
            "the largest holding."
        )
    else:
        gap = f"{books.imbalance:.2g} of the largest holding"
        message(f"These books do not balance: a financial item is out by {gap}.", "warning")
