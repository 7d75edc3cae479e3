"""Tracing: running ordinary NumPy code on symbols, to get the list of single operations that it performs.

graph        the list of operations, each made once
derivatives  the chain rule along that list
symbols      numbers and arrays that add to a graph when NumPy works on them
control      choices and loops, written so that they work on numbers and on symbols alike
points       sums over a cloud, written in the same way
python       prints a graph as Python, for plain numbers or for arrays
trees        takes nested values apart into their structure and their numbers
traces       traces a function once for each structure, whatever the numbers are

Typed equations are built into the same kind of graph. `core.compiled` turns a graph into machine code.
"""
