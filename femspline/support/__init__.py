"""What every layer needs: errors, input checks, files, progress, memory, threads, kernels and vector algebra.

Import from the modules themselves. Exports here would load NumPy and Numba with the first error class, and
``import femspline`` must stay quick. Nothing in this package is part of the released interface.
"""
