"""setuptools' backend, which asks for the compiler of the engine only when a wheel is to be compiled."""

import os

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403

COMPILER = ["mypy~=2.5.0", "attrs>=23.2"]


def get_requires_for_build_wheel(config_settings=None):
    return build_meta.get_requires_for_build_wheel(config_settings) + (
        [] if os.environ.get("CVREPL_PURE") else COMPILER
    )
