"""The headings under which the dashboard lists models and methods. A `purpose` may be any text."""

OWN = "Your own"
OTHER = "Others"
FOR_A_PAPER = "Kept for a paper's sake"  # folded away

MARKETS = "Financial markets"
ECONOMIES = "Economies"
HEALTH = "Public health"
TEACHING = "Small, to learn on"

LEARNING = "Learn as they go"
DOWNHILL = "Walk downhill"
BASELINES = "Blind baselines"

CHEAP = "For a fast model"
DEAR = "For a slow model"
PLAIN_ABC = "To teach ABC"
