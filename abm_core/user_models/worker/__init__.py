"""The code that runs beside a user's model, in a process of its own or in Fitscape's.

It imports nothing of Fitscape, and NumPy and pandas only when it needs them, so that a worker
starts quickly.
"""
