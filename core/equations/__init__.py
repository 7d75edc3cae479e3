"""The language of typed models.

text -> `syntax` (a checked tree) -> `program` (its lines and names) -> `graph` (operations, and their slopes)
-> `emit` (straight-line Python that holds none of the user's text) -> `code` (what a model calls).

Only `symbolic` and `algebra`, which `typeset` uses, import SymPy, and nothing imports them before it must.
"""
