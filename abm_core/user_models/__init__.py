"""A user's own models: Python files, programs described in TOML, and plain objects.

A model runs in workers: new interpreters that read requests from a pipe. A file is sent as text,
and an object through cloudpickle. The parent keeps the time, and ends a worker with its
descendants. A worker notes in shared memory which simulation is under way, so that a crash or a
hang is blamed on that one. Built-in moments are taken in the parent, which spares each worker
numba. Python's audit events tell what a model reads, writes and starts (`worker/reach.py`). That
decides whether it may use every core, and whether a cached result still holds.

A `step` rule is traced in a worker to a formula of plain data (`worker/tracing.py`). That can
neither crash nor hang, so it is compiled and run in the main process.
"""
