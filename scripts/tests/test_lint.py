# SPDX-License-Identifier: Apache-2.0
import pytest

from scripts import lint


@pytest.mark.parametrize("name", lint.LINTERS)
def test_tree_is_clean(name):
    files = lint.source_files()
    assert list(lint.LINTERS[name](files)), "the linter was given no file"
    report = lint.findings(lint.LINTERS[name], files)
    assert not report, report
