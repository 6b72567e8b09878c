import re

from hypothesis import given
from hypothesis import strategies as st

from streamsketch.model.names import NameIndex


@given(st.lists(st.text("ab[?.", min_size=1, max_size=4), max_size=30), st.text("ab[?.**", max_size=4))
def test_only_the_star_is_special(names, pattern):
    literal = re.compile(".*".join(map(re.escape, pattern.split("*"))))
    assert NameIndex(names).matches(pattern) == [k for k, name in enumerate(names) if literal.fullmatch(name)]
