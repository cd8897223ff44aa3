"""An economy's balance sheets: as a table for one period, and as a chart over time."""

from functools import lru_cache

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from abm_core.capabilities import BalanceSheets, HasBalanceSheets
from calibration.plots import style
from calibration.problem import Problem

NET_WORTH, TOTAL = "Net worth", "All sectors"
_COLUMNS = 3


@lru_cache(maxsize=4)
def books_of(problem: Problem) -> BalanceSheets:
    """The books of a problem's first run, at its fixed values."""
    model, seed = problem.model, problem.experiment.seeds[0]
    if not isinstance(model, HasBalanceSheets):
        raise TypeError(f"{model.name} keeps no balance sheets")
    point = problem.complete(problem.held)[0]
    return model.balance_sheets(point, seed, problem.length, problem.burn_in)


def books_table(books: BalanceSheets, period: int) -> pd.DataFrame:
    """A row for each item and a column for each sector, with the sums of both."""
    table = pd.DataFrame(books.values[period], [*books.financial, *books.real], list(books.sectors))
    table.loc[NET_WORTH] = table.sum()
    table[TOTAL] = table.sum(axis="columns")
    return table


def books_figure(books: BalanceSheets, period: int, height: int = 400) -> go.Figure:
    """A panel for each sector, with assets stacked above 0 and debts below.

    Amounts are shares of the nation's wealth, its real assets, which takes inflation out.
    """
    figure = style.new_figure(
        height,
        -(-len(books.sectors) // _COLUMNS),
        _COLUMNS,
        subplot_titles=[style.text(sector) for sector in books.sectors],
        shared_xaxes="all",
        shared_yaxes="all",
        horizontal_spacing=0.025,
        vertical_spacing=0.1,
    )
    wealth = books.values[:, len(books.financial) :].sum(axis=(1, 2))
    shares, periods = 100 * books.values / wealth[:, None, None], np.arange(len(wealth))
    reach = [np.minimum(shares, 0).sum(axis=1).min(), np.maximum(shares, 0).sum(axis=1).max()]
    traces = []
    for panel in range(len(books.sectors)):
        number = panel + 1 if panel else ""
        on, own = {"xaxis": f"x{number}", "yaxis": f"y{number}"}, shares[..., panel]
        for place, item in enumerate((*books.financial, *books.real)):
            colour, name = style.RIVALS[place % len(style.RIVALS)][0], style.text(item)
            for side, part in (("assets", own.clip(min=0)), ("debts", own.clip(max=0))):
                if part[:, place].any():
                    area: dict[str, object] = {
                        "stackgroup": side,
                        "fillcolor": style.faint(colour, 0.75),
                        **on,
                    }
                    area["legendrank"] = place
                    traces.append(
                        style.line(periods, part[:, place], name, colour, line_width=0, **area)
                    )
        traces.append(style.line(periods, own.sum(axis=1), NET_WORTH, style.TARGET, **on))
        chosen = style.line([period] * 2, reach, "", style.NEUTRAL, "dot", line_width=1, **on)
        traces.append(chosen.update(hoverinfo="skip", hovertemplate=None))
    figure.add_traces(traces)
    figure.update_yaxes(ticksuffix="%", nticks=6, tickfont_size=11)
    figure.update_xaxes(title_text="period", row=-(-len(books.sectors) // _COLUMNS))
    return style.one_legend(figure).update_layout(margin_l=40)
