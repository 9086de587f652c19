"""Finds the packages and builds the C code. Everything else is in pyproject.toml."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["edge", "edge.*"]), "edge.board"],
    cffi_modules=["csrc/build_ffi.py:ffi"],
)
