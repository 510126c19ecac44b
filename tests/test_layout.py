from collections import Counter
from pathlib import Path

import grimp
import networkx as nx

import braidql

MOST_MODULES = 16


def test_no_modules_import_each_other_in_a_circle():
    imports = grimp.build_graph("braidql", cache_dir=None)
    graph = nx.DiGraph(
        {name: imports.find_modules_directly_imported_by(name) for name in imports.modules}
    )
    assert graph.number_of_edges() > len(graph)
    assert [group for group in nx.strongly_connected_components(graph) if len(group) > 1] == []


def test_no_folder_is_crowded():
    modules = Path(braidql.__file__).parent.rglob("[!_]*.py")
    counts = Counter(module.parent for module in modules)
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}
