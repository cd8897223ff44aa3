"""What a coverage check has counted, as a table, a chart and a verdict."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import special

from abm_core.arrays import Floats
from calibration.diagnostics import words
from calibration.diagnostics.ridges import listed_briefly
from calibration.plots import style
from calibration.problem import Problem
from calibration.study.card import Card, Picture, Status

_ENOUGH = 0.9  # the least coverage that serves
_SURELY_ABOVE = 0.8  # what the count must rule out, for a pass
_LEVEL = 0.05
_HEADINGS = {
    "intervals": "Intervals",
    "held": "Held the truth",
    "coverage": "Coverage",
    "low": "At least",
    "high": "At most",
    "width": "Median width, of the range",
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """One simulated target. The arrays are (d,), and NaN where no interval was given.

    Attributes:
        held: 1 where the 95% set held the truth, and otherwise 0.
        widths: between its outer ends, as a share of the range.
        trusted: whether Precision passed, or a posterior gave no warning.
        p_value: of Fit's test.
        ranks: the share of a posterior's draws that lay below the truth.
    """

    truth: Floats
    held: Floats
    widths: Floats
    trusted: bool = False
    p_value: float = np.nan
    ranks: Floats | None = None


@dataclass(frozen=True, eq=False)
class Coverage:
    """The outcomes so far, of `wanted` targets."""

    problem: Problem
    method: str
    wanted: int
    outcomes: tuple[Outcome, ...]

    @property
    def progress(self) -> float:
        """The share of the targets that is done."""
        return len(self.outcomes) / self.wanted

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row a parameter: `intervals` given, those that `held`, `coverage` and median `width`.

        `low` and `high` are Clopper and Pearson's 90% limits for the coverage.
        """
        given, held = self._stacked("held").count(), self._stacked("held").sum().astype(int)
        low = np.where(held > 0, special.betaincinv(held, given - held + 1, _LEVEL), 0)
        high = np.where(held < given, special.betaincinv(held + 1, given - held, 1 - _LEVEL), 1)
        columns = (given, held, held / given, low, high, self._stacked("widths").median())
        return pd.DataFrame(dict(zip(_HEADINGS, columns, strict=True))).rename_axis("parameter")

    @cached_property
    def facts(self) -> dict[str, Any]:
        """The table, how often Fit rejected the true model, and how trusted results fared."""
        trusted = self._stacked("held")[np.array([each.trusted for each in self.outcomes], bool)]
        tested = pd.Series([each.p_value for each in self.outcomes], dtype=float).dropna()
        return {
            "method": self.method,
            "targets": len(self.outcomes),
            "parameters": self.table.to_dict("index"),
            "fit_tests": len(tested),
            "fit_rejections": int((tested <= _LEVEL).sum()),
            "trusted": len(trusted),
            "trusted_coverage": float(trusted.mean(axis=None)),
            "trusted_all_held": float(trusted.eq(1).all(axis=1).mean()),
        }

    @cached_property
    def card(self) -> Card:
        """The verdict."""
        status, verdict, advice = self._judged()
        facts, of_draws = self.facts, any(each.ranks is not None for each in self.outcomes)
        if facts["fit_tests"]:
            verdict += (
                f" Fit rejected the true model {facts['fit_rejections']:,} times in "
                f"{facts['fit_tests']:,}, where one in twenty is right."
            )
        if facts["trusted"]:
            who = "There was no warning" if of_draws else "Precision passed"
            verdict += (
                f" {who} for {words.counted(facts['trusted'], 'target')}, and "
                f"{facts['trusted_coverage']:.0%} of those intervals held the truth."
            )
        if missing := int(len(self.outcomes) * len(self.table) - self.table["intervals"].sum()):
            verdict += f" {words.counted(missing, 'interval')} could not be given."
        caption = (
            "Each dot is the share of intervals that held the truth. Its bar is the doubt left."
        )
        pictures = [Picture(self._coverage_figure(), caption)]
        if of_draws:
            caption = (
                "Where the truth fell among the draws. A right posterior follows the diagonal; one "
                "that is too narrow is steep at both ends, and a biased one bows to a side."
            )
            pictures.append(Picture(self._ranks_figure(), caption))
        table = self.table.round(3).rename(columns=_HEADINGS).rename_axis("Parameter").reset_index()
        question = "Do the 95% intervals hold the truth 95% of the time?"
        return Card("Coverage", question, status, verdict, advice, tuple(pictures), table, facts)

    def _judged(self) -> tuple[Status, str, str]:
        table = self.table[self.table["intervals"] > 0]
        if table.empty:
            return "fail", "No target gave an interval.", "See the other checks for the cause."
        held, given = table["held"].to_numpy(), table["intervals"].to_numpy()
        pooled = held.sum() / given.sum()
        found = (
            f"On {words.counted(len(self.outcomes), 'simulated target')}, {held.sum():,} of "
            f"{self.method}'s {given.sum():,} intervals held the truth ({pooled:.0%})."
        )
        # The worst of many parameters falls short by chance, so each test is stricter.
        chances = special.bdtr(held, given, 0.95) * len(table)
        if (short := (chances < _LEVEL / 5) & (held < _ENOUGH * given)).any():
            who = listed_briefly(table.index[short].tolist(), self.problem.free)
            advice = "Do not report them as 95% intervals. Try more budget, or another method."
            return "fail", f"They hold it too seldom, for {who}. {found}", advice
        least = special.betaincinv(pooled * given.max(), (1 - pooled) * given.max() + 1, _LEVEL)
        if pooled < _ENOUGH or not least > _SURELY_ABOVE or (chances < _LEVEL).any():
            return "caution", f"{found} That leaves it in doubt.", "Count on more targets."
        advice = "This presumes that the model is right, which is for Fit to judge."
        return "pass", found, advice

    def _stacked(self, name: str) -> pd.DataFrame:
        rows = [getattr(each, name) for each in self.outcomes]
        return pd.DataFrame([r for r in rows if r is not None], None, self.problem.free, float)

    def _coverage_figure(self) -> go.Figure:
        table, rows = self.table, np.arange(len(self.table))
        figure, ends = style.new_figure(110 + 30 * len(rows)), [len(rows) - 0.5, -0.5]
        figure.add_trace(style.line([0.95] * 2, ends, "Promised", style.NEUTRAL, "dash"))
        share, low, high = (table[name] for name in ("coverage", "low", "high"))
        figure.add_trace(style.ranged(share, low, high, rows, "Counted", style.SIMULATED))
        labels = [style.text(name) + " " for name in table.index]
        figure.update_yaxes(tickvals=rows, ticktext=labels, range=ends, showgrid=False)
        across = [min(0.6, table["low"].min() - 0.02), 1.01]
        return figure.update_xaxes(title_text="Held the truth", tickformat=".0%", range=across)

    def _ranks_figure(self) -> go.Figure:
        ranks, figure = self._stacked("ranks"), style.new_figure(300)
        even = np.linspace(0, 1, 51)
        reach = 2 * np.sqrt(even * (1 - even) / len(ranks))
        figure.add_trace(style.band(even, even - reach, even + reach, "By chance", style.NEUTRAL))
        shares = np.minimum(np.arange(len(ranks) + 2) / len(ranks), 1)
        for place, name in enumerate(ranks):
            steps, colour = np.r_[0, np.sort(ranks[name]), 1], style.posterior_colour(place)
            figure.add_trace(style.line(steps, shares, style.text(name), colour, line_shape="hv"))
        figure.update_xaxes(title_text="Share of the draws below the truth", range=[0, 1])
        return figure.update_yaxes(title_text="Share of the targets", range=[0, 1.02])
