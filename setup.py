"""Entry point for colcon. The settings are in setup.cfg and pyproject.toml."""

from setuptools import setup

setup()
