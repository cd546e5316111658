"""One stack serves every test, and each test leaves it whole. scripts/test-compose removes it."""

import os

import pytest

from tests.compose.stack import Stack


@pytest.fixture(scope="session")
def started():
    if "TEST_PROJECT" not in os.environ:
        pytest.exit("these tests are run by scripts/test-compose")
    stack = Stack()
    stack.first_log = stack.up()
    (stack.first_run,) = stack.client.runs().items
    return stack


@pytest.fixture(scope="session")
def day(started):
    """The first day's horizon again, in fewer rounds and without its network."""
    return started.client.request(started.first_run.id).model_copy(update={"max_rounds": 8, "network": None})


@pytest.fixture
def stack(started):
    started.await_fleet()
    yield started
    # Pytest shows this only if the test has failed.
    for service, container in started.containers().items():
        print(f"--- {service}\n{container.logs(tail=20).decode()}")
