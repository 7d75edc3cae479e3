"""The Kalman, extended and unscented filters and the RTS smoother as machine code, for long logs and dragged sliders.

forms     writes a model as source that holds none of its numbers, and tables that hold them all
kernels   the same steps as in `core.filters`, on plain numbers
build     compiles a kernel for one source with numba, in a process of its own
library   asks for that, keeps the result, and loads it through `native`
policy    says whether kernels are wanted here, and can be had
demand    decides when that is worth it; until then, and wherever it fails, NumPy answers
runs      calls a kernel, and hands any step that it finds delicate to the readable filter
"""
