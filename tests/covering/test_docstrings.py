import doctest

import pytest

from streamsketch.covering import box, coverage


@pytest.mark.parametrize("module", [box, coverage])
def test_the_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)
