"""Runs a step over many rows as machine code. The step is ordinary Python, which `core.tracing` turns into a graph.

recursion  `scan`: decides whether tracing pays, runs the kernel, and hands delicate rows back to the step itself
batch      runs one function on many items at a time, such as the tracks of a scan
kernel     traces a step into a graph with a table for each input and output
llvm       prints such a graph in LLVM's language
native     has llvmlite compile that, in this process

cloud      `over_cloud`: traces a step with one point, and runs it on all points of a cloud
passes     splits that graph into passes over the cloud, wherever a sum over all points is needed
vectors    prints its operations for several points at once
elementary exp, log, sin and a few more as arithmetic, which works on such vectors
"""
