import ast

from tests.support import ROOT

LAYERS = [
    *(
        "__main__",
        "__init__",
        "cli",
        "api",
        "batch",
        "tools",
        "pipeline",
        "solve",
        "measure",
        "preset",
        "formats",
    ),
    *("sequence", "autotune", "meter", "sample", "curves", "color", "render", "base"),
]
ONLY_IN = {"click": {"cli"}, "rawpy": {"formats"}, "OpenEXR": {"formats"}, "distributed": {"batch"}}


def imports():
    for path in (ROOT / "filmic_cli").rglob("*.py"):
        layer = path.relative_to(ROOT / "filmic_cli").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield from ((path, layer, f"{node.module}.{name.name}".split(".")) for name in node.names)
            elif isinstance(node, ast.Import):
                yield from ((path, layer, name.name.split(".")) for name in node.names)


def test_imports_point_one_way():
    for path, layer, (package, *inside) in imports():
        if package == "filmic_cli":
            assert LAYERS.index(inside[0]) >= LAYERS.index(layer), f"{path} imports {inside[0]}"
        assert layer in ONLY_IN.get(package, LAYERS), f"{path} imports {package}"
