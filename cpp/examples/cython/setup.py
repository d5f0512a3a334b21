import sys

from Cython.Build import cythonize
from setuptools import Extension, setup

import dphmm

extension = Extension(
    "count_changes",
    ["count_changes.pyx"],
    include_dirs=[dphmm.get_include()],
    extra_compile_args=["/std:c++20" if sys.platform == "win32" else "-std=c++20"],
)
setup(name="count_changes", ext_modules=cythonize([extension]))
