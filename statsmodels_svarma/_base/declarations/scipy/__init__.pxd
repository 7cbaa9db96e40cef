# The few routines of SciPy that the kernels call. With these declarations the build
# need not install SciPy, nor read all of LAPACK's for each kernel. Cython compares
# each signature with SciPy's when a kernel is imported, so the types keep its names.
