"""The language of typed models.

text -> `syntax` (a checked tree) -> `program` (its lines and names) -> `graph` (operations, and their derivatives)
-> `code` (what a model calls: generated Python that holds none of the user's text).

`printer` goes the other way, from a traced graph to text.

Only `algebra`, which `typeset` uses, imports SymPy, and nothing imports it before it must.
"""
