"""Ships the top-level stdlib/ inside the package, and compiles the hot modules with mypyc where it can.

Every module also ships as Python, which is what runs when there is no C compiler, in an editable
install, or when CVREPL_PURE is set during the build.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from setuptools import find_packages, setup
from setuptools.command.build_ext import build_ext

HOT = [
    *(f"calculus/{name}.py" for name in ("symbols", "terms", "processes", "points", "substitution", "usage")),
    "calculus/invariants.py",
    "calculus/work.py",
    "logic/*/*.py",
    "transforms/simplify/*.py",
    # Only a compiled module may subclass a compiled class.
    "transforms/crypto/call.py",
    "transforms/crypto/special/analysis.py",
    *(f"transforms/syntactic/{name}.py" for name in ("expand", "remove_assign", "auto_sa_rename", "move")),
    "transforms/choices.py",
    "transforms/defined_lists.py",
    "strategy/crypto/survey.py",
]


class OptionalBuild(build_ext):
    """Builds all the extensions or none: they share one library, so a part of them would not import."""

    def run(self):
        try:
            super().run()
        except Exception as error:  # each platform reports a missing compiler in its own way
            print(f"cvrepl is installed as pure Python: {error}", file=sys.stderr)
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []


def has_compiler():
    """A quick look, to spare the translation to C where it is bound to be useless."""
    command = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "").split()
    if not command:  # Windows, where setuptools finds the compiler by itself
        return True
    return (
        shutil.which(command[0]) is not None
        and subprocess.run([command[0], "--version"], capture_output=True).returncode == 0
    )


def extensions():
    if os.environ.get("CVREPL_PURE") or not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    if not has_compiler():
        print("cvrepl is installed as pure Python: there is no C compiler", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    paths = [str(path) for pattern in HOT for path in sorted(Path("src/cvrepl").glob(pattern))]
    paths = [path for path in paths if not path.endswith("__init__.py")]
    flags = ["--follow-imports=silent", "--ignore-missing-imports", "--config-file="]
    # The package's own file leads mypy to the whole program and its libraries, which would double the time to build.
    flags += ["--shadow-file", "src/cvrepl/__init__.py", "src/cvrepl/calculus/__init__.py"]
    modules = mypycify([*flags, *paths], opt_level="2", debug_level="0", group_name="cvrepl.engine")
    if sys.platform == "linux":  # most of the engine's time goes to short calls into the interpreter
        for module in modules:
            module.extra_compile_args = [*module.extra_compile_args, "-fno-plt"]
    return modules


setup(
    packages=[*find_packages("src"), "cvrepl.stdlib"],
    package_dir={"": "src", "cvrepl.stdlib": "stdlib"},
    package_data={"": ["py.typed", "*.html", "*.css", "*.js"], "cvrepl.stdlib": ["*.cvl"]},
    ext_modules=extensions(),
    cmdclass={"build_ext": OptionalBuild},
)
