import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from loadweave import topics
from loadweave.errors import InputError
from loadweave.limits import MAX_MESSAGE_BYTES, MAX_SLOTS
from loadweave.messages import Ask, Bound, Reply
from tests.support.wire import PROBLEM


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_floats_and_ids_cross_exactly(values):
    home = 'Müller "#+/\n🏠'
    (payload,) = Reply.pack(run="r", round=1, homes=[home], net_kw=np.array([values]), discomfort=[0.0])
    reply = Reply.model_validate_json(payload)
    assert (reply.homes, reply.net_kw) == ([home], [values])


def test_a_table_is_split_below_the_limit_even_if_its_first_row_is_short():
    net_kw = np.random.default_rng(1).random((200, MAX_SLOTS))
    net_kw[0] = 0
    homes = [f"h{number}" for number in range(200)]
    payloads = Reply.pack(run="r", round=1, homes=homes, net_kw=net_kw, discomfort=net_kw[:, 1])
    parts = [Reply.model_validate_json(payload) for payload in payloads]
    assert max(map(len, payloads)) <= MAX_MESSAGE_BYTES
    assert [home for part in parts for home in part.homes] == homes
    assert np.array_equal(np.concatenate([part.net_kw for part in parts]), net_kw)


def test_a_request_may_gain_fields_but_must_fit_its_horizon():
    fields = {"run": "r", "round": 1, "homes": ["h"], "horizon": PROBLEM.horizon, "outdoor_c": np.zeros(24)}
    assert Ask.model_validate_json(Ask.encode(**fields, prices=np.ones(24), novelty=1)).parts == 1
    with pytest.raises(ValidationError, match="prices has 3 entries for 24 slots"):
        Ask.model_validate_json(Ask.encode(**fields, prices=np.ones(3)))


def test_a_column_must_fit_the_homes():
    with pytest.raises(ValidationError, match="bounds has 1 entries for 2 homes"):
        Bound.model_validate_json(Bound.encode(run="r", homes=["a", "b"], bounds=[1.0]))


@pytest.mark.parametrize("name", ["", "a/b", "a+", "#", "a:b", "a\n", "m.watch", "aggregator", "x" * 65])
def test_a_name_that_could_escape_its_topic_or_its_line_is_refused(name):
    with pytest.raises(InputError):
        topics.check_name(name)
