# SPDX-License-Identifier: Apache-2.0
"""The file layer's dependencies run one way. A module is a .c file with the .h of its name."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter


def in_order(uses):
    """Raises CycleError, which names the circle, unless each module can follow all it uses."""
    return list(TopologicalSorter({m: used - {m} for m, used in uses.items()}).static_order())


def test_includes_run_one_way(root):
    uses = defaultdict(set)
    for path in (root / "cmodel/cli/files").iterdir():
        uses[path.stem] |= set(re.findall(r'#include "(\w+)\.h"', path.read_text()))
    order = in_order(uses)
    assert order.index("error") < order.index("source") < order.index("unicode")
    assert set(order) - set(uses) == {"lmul"}


def test_calls_run_one_way(build_dir, run):
    """A header that declares several modules' functions could hide a circle from the includes."""
    symbols = re.findall(
        r":(\w+)\.c\.o:\S* +([TU]) (\w+)", run("nm", "-A", build_dir / "lib/liblmul_files.a")
    )
    homes = {name: module for module, kind, name in symbols if kind == "T"}
    uses = defaultdict(set)
    for module, _, name in symbols:
        uses[module].add(homes.get(name, module))
    order = in_order(uses)
    assert order.index("error") < order.index("npy") < order.index("read")
