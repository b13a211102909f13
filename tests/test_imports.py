import ast
from graphlib import TopologicalSorter
from pathlib import Path

import cvrepl

PACKAGE = Path(cvrepl.__file__).parent
ONLY_AN_ANNOTATION = ("cvrepl.session.call", "cvrepl.session.session")


def imports():
    """What each module imports, wherever the statement stands."""
    paths = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
        for path in PACKAGE.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        names = []
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                inner = [f"{node.module}.{alias.name}" for alias in node.names]
                names += [name if name in paths else node.module for name in inner]
        graph[module] = {name for name in names if name in paths and (module, name) != ONLY_AN_ANNOTATION}
    return graph


def test_no_modules_import_each_other_in_a_cycle():
    order = list(TopologicalSorter(imports()).static_order())
    assert order.index("cvrepl.calculus.terms") < order.index("cvrepl.kernel.entry") < order.index("cvrepl.api")
