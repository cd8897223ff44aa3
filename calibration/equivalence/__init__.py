"""Whether a port or a simplification has changed a model, and where."""
