"""What a check returns: a verdict in words, the picture behind it, and what to do next."""

from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go

Status = Literal["pass", "caution", "fail", "note"]
STATUS_WORDS = {
    "pass": "Passes",
    "caution": "Take care",
    "fail": "Fails",
    "note": "Note",
}


@dataclass(frozen=True)
class Picture:
    """A chart, and the sentence that says how to read it."""

    figure: go.Figure
    caption: str


@dataclass(frozen=True)
class Card:
    """One check. All words are plain text, and `facts` is what `--json` prints."""

    title: str
    question: str
    status: Status
    verdict: str
    advice: str = ""
    pictures: tuple[Picture, ...] = ()
    table: pd.DataFrame | None = None
    facts: dict[str, Any] = field(default_factory=dict)
