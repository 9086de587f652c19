"""Finds the packages and builds the C code. Everything else is in pyproject.toml."""

from setuptools import find_namespace_packages, setup

setup(
    packages=[*find_namespace_packages(include=["edge", "edge.*"]), "edge.board"],
    cffi_modules=["csrc/build_ffi.py:morlet", "csrc/build_ffi.py:vitals"],
)
