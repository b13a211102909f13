"""Ships the top-level stdlib/ inside the package."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages("src"), "cvrepl.stdlib"],
    package_dir={"": "src", "cvrepl.stdlib": "stdlib"},
    package_data={"cvrepl": ["py.typed"], "cvrepl.stdlib": ["*.cvl"]},
)
