# SPDX-License-Identifier: Apache-2.0
import pytest

from synth.liberty import DEFAULT_LIBERTY, Library


@pytest.fixture(scope="session")
def library():
    return Library(DEFAULT_LIBERTY)
