"""Build the Cython kernels. The metadata are in pyproject.toml."""

import gc
import os
import shutil
import sys
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

TARGET = sysconfig.get_platform()
WINDOWS = TARGET.startswith(("win", "mingw"))
if sys.platform == "darwin":  # where ARCHFLAGS can ask for another processor, or both
    TARGET = os.environ.get("ARCHFLAGS") or TARGET
# MSVC has no vector types, so Windows gets lanes only with CC=clang-cl.
CC = os.environ.get("CC", "")
CLANG_CL = Path(CC).name.startswith("clang-cl")
# GCC does not align the stack for AVX on Windows.
if WINDOWS:
    HAS_AVX = CLANG_CL and TARGET == "win-amd64"
else:
    HAS_AVX = "x86_64" in TARGET and "arm64" not in TARGET

# SVARMA_CHECKED=1 turns on bounds checks, for .ci/sanitize.
CHECKED = os.environ.get("SVARMA_CHECKED") == "1"
# Not machine-specific: -g0 halves the build time, some Pythons default to -O2, and
# square roots are only vectorised if they need not set errno.
FLAGS = [] if CHECKED else ["-O3", "-g0", "-fno-math-errno"]
# Only these modules may use AVX, and each is imported only where the processor can.
AVX = {
    f"_{module}_{build}": [flag, "-mfma"]
    for module in ("batch", "kernel")
    for build, flag in (("avx2", "-mavx2"), ("avx512", "-mavx512f"))
}
HEADERS = Path("statsmodels_svarma/_base")
# One copy of Cython's memory-view code for all kernels makes the build much faster.
SHARED = "statsmodels_svarma._cyutility"
JOBS = min(os.cpu_count() or 1, 16)


def spelled(flags):
    """Return GCC's flags as the compiler takes them."""
    if CLANG_CL:
        # Without /Zp8 it takes a vector inside a Python object to be aligned.
        return ["/Zp8", *(f"/clang:{flag}" for flag in flags)]
    return [] if WINDOWS else flags


def extensions():
    kernels = [
        Extension(
            ".".join(path.with_suffix("").parts),
            [path.as_posix()],
            include_dirs=[HEADERS.as_posix()],
            depends=[each.as_posix() for each in HEADERS.glob("*.h")],
            extra_compile_args=spelled(FLAGS + AVX.get(path.stem, [])),
        )
        for path in sorted(Path("statsmodels_svarma").rglob("*.pyx"))
        if HAS_AVX or path.stem not in AVX
    ]
    source = SHARED.replace(".", "/") + ".c"
    return [Extension(SHARED, [source], extra_compile_args=spelled(FLAGS)), *kernels]


class BuildKernels(build_ext):
    def initialize_options(self):
        super().initialize_options()
        self.parallel = JOBS  # here, since an editable install drops setup's `options`

    def build_extensions(self):
        if CLANG_CL:  # setuptools does not read CC on Windows
            path = shutil.which(CC)
            if path is None:
                raise SystemExit(f"CC is {CC}, which is not on PATH. Install LLVM.")
            self.compiler.initialize(self.plat_name)
            self.compiler.cc = path
            self.compiler.compile_options.remove("/GL")
        super().build_extensions()


# Cython's worker processes may import this file.
if __name__ == "__main__":
    gc.set_threshold(100_000)  # or Cython spends a quarter of its time collecting
    setup(
        ext_modules=cythonize(
            extensions(),
            nthreads=JOBS,
            include_path=[".", (HEADERS / "declarations").as_posix()],
            shared_utility_qualified_name=SHARED,
            build_dir="build/checked" if CHECKED else "build/cython",
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "show_performance_hints": not CHECKED,
                # Code for introspection and pickling would only lengthen the build.
                "binding": False,
                "auto_pickle": False,
            },
        ),
        cmdclass={"build_ext": BuildKernels},
    )
