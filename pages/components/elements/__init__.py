"""Charts, words, widgets and cards."""
