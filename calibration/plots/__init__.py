"""What the figures of several features share. Each feature keeps its own beside its code."""
