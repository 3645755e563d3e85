import runpy

import pytest
from support import ROOT

violations = runpy.run_path(ROOT / "scripts" / "layers.py")["violations"]


@pytest.mark.parametrize(
    ("path", "include"),
    [
        ("core/io/a.cpp", '"core/model/b.hpp"'),
        ("core/model/a.cpp", '"methods/b.hpp"'),
        ("analysis/a.cpp", '"harness/b.hpp"'),
        ("methods/a.cpp", '"simulation/b.hpp"'),
        ("examples/a.cpp", '"core/model/b.hpp"'),
        ("core/io/a.cpp", '"driftmix/study.hpp"'),
        ("include/driftmix/a.hpp", '"core/model/b.hpp"'),
        ("include/driftmix/a.hpp", "<Random123/philox.h>"),
        ("methods/a.cpp", "<simulation/b.hpp>"),
        ("methods/a.cpp", '"methods/../simulation/b.hpp"'),
    ],
)
def test_an_include_against_the_layers_is_named(path, include):
    [problem] = violations({path: f"#include {include}\n", "simulation/b.hpp": ""})
    assert problem.startswith(f"{path} includes {include[1:-1]}")


def test_an_include_along_the_layers_passes():
    assert violations({"cli/a.cpp": '#include <vector>\n#include "core/model/b.hpp"\n'}) == []
