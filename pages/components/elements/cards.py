"""A check, drawn as a card."""

import html
from collections.abc import Iterable

import pandas as pd
import streamlit as st

from calibration.study.card import STATUS_WORDS, Card
from pages.components.elements.chart import chart
from pages.components.elements.text import caption

_MOST_ROWS = 40


def badge(card: Card) -> str:
    """The card's status, as HTML."""
    return f'<span class="badge {card.status}">{STATUS_WORDS[card.status]}</span>'


def draw_overall(overall: Card, cards: Iterable[Card]) -> None:
    """Show one verdict, above the status of each card behind it."""
    chips = "".join(f"<span>{html.escape(card.title)} {badge(card)}</span>" for card in cards)
    st.html(
        f'<div class="overall {overall.status}"><p>{html.escape(overall.verdict)}</p>'
        f'<p class="verdict">{html.escape(overall.advice)}</p>'
        f'<div class="chips">{chips}</div></div>'
    )


def draw_verdict(card: Card) -> None:
    """Show a card's words alone, in the colour of its status."""
    verdict, advice = html.escape(card.verdict), html.escape(card.advice)
    st.html(
        f'<div class="overall {card.status}" role="status"><p>{verdict}</p>'
        f'<p class="verdict">{advice}</p></div>'
    )


def draw_card(card: Card, key: str) -> None:
    """Show a verdict, its pictures and table, and what to do next."""
    title, question, verdict, advice = map(
        html.escape, (card.title, card.question, card.verdict, card.advice)
    )
    with st.container(border=True):
        st.html(
            f'<div class="heading card"><h2>{title}</h2><span>{question}</span>{badge(card)}</div>'
            f'<p class="verdict">{verdict}</p>'
            + (f'<p class="verdict"><b>What to do next.</b> {advice}</p>' if advice else "")
        )
        for number, picture in enumerate(card.pictures):
            chart(picture.figure, f"{key}_{number}", view=card.verdict)
            caption(picture.caption)
        if card.table is not None:
            number_table(card.table)


def number_table(table: pd.DataFrame) -> None:
    """Show a table whose numbers need four figures, with a dash where there is none."""
    numbers = table.select_dtypes("float")
    formats = {name: st.column_config.NumberColumn(format="%.4g") for name in numbers}
    st.dataframe(
        table,
        column_config=formats,
        row_height=30,
        hide_index=True,
        placeholder="–",
        height="content" if len(table) <= _MOST_ROWS else "auto",  # which shows 11, and scrolls
    )
