"""The language of typed models.

text -> `syntax` (a checked tree) -> `program` (its lines and names) -> `graph` (operations, and their derivatives)
-> `code` (what a model calls: generated Python that holds none of the user's text).

`printer` goes the other way, from a traced graph to text.

Only `symbolic` and `algebra`, which `typeset` uses, import SymPy, and nothing imports them before it must.
"""
