"""Runs a step over many rows as machine code. The step is ordinary Python, which `core.tracing` turns into a graph.

recursion  `scan`: decides whether tracing pays, runs the kernel, and hands delicate rows back to the step itself
kernel     traces a step into a graph with a table for each input and output
llvm       prints such a graph in LLVM's language
native     has llvmlite compile that, in this process
"""
