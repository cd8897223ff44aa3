"""What a target can be."""

SHAPES = {
    "series": "a stationary series",
    "path": "a path, whose timing matters",
    "sample": "a sample, in no order",
    "numbers": "a few numbers",
}
