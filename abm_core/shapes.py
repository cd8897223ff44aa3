"""What a target can be."""

SHAPES = {
    "series": "a stationary series",
    "path": "a path in time",
    "sample": "a sample in no order",
    "numbers": "a few numbers",
}
