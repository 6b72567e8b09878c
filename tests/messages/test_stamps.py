from dataclasses import replace

import pytest

from streamsketch.messages.codec import Messages
from streamsketch.messages.faults import BadCost
from streamsketch.messages.stamps import stamp_headers
from tests.worker.farm import FARM, ROWS, Record, make_config
from tests.worker.rig import BINARY

MORE_LAND = replace(FARM, row_upper=[11, 12])
REORDERED = replace(FARM, column_names=FARM.column_names[::-1])
FORMS = [
    (b"[1, 2, 3, 4]", []),
    (b'{"costs": {}}', []),
    (FARM.costs.tobytes(), [BINARY]),
    (FARM.costs.tobytes(), [ROWS]),
]


def fault(model, value, headers, **worker):
    try:
        Messages(model, make_config(worker=worker)).decode(Record(value, headers))
    except BadCost as error:
        return error.fault
    return None


@pytest.mark.parametrize(("value", "headers"), FORMS)
def test_the_names_stamp_passes_a_changed_limit_but_no_other_order(value, headers):
    for stamp, expected in ("names", [None, None, "wrong_model"]), ("model", [None, "wrong_model", "wrong_model"]):
        stamped = headers + stamp_headers(FARM, stamp)
        assert [fault(model, value, stamped) for model in (FARM, MORE_LAND, REORDERED)] == expected


@pytest.mark.parametrize(("value", "headers"), FORMS)
def test_the_worker_can_require_a_stamp(value, headers):
    assert fault(FARM, value, headers) is None
    assert fault(FARM, value, headers, require_fingerprint=True) == "no_fingerprint"
    for name, text in stamp_headers(FARM, "model"):
        assert fault(FARM, value, [*headers, (name.title(), text.upper())], require_fingerprint=True) is None
        assert fault(FARM, value, [*headers, (name, None)], require_fingerprint=True) == "wrong_model"
