"""Whether a port or a simplification has changed a model, and where.

The kinds of equivalence are a dissertation's, and the procedure is ours. Its topological
equivalence is left out, as that needs every critical point of a map without noise.
"""
