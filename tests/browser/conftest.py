from tests.support.aggregators import broker  # noqa: F401
from tests.support.browsers import chromium, page  # noqa: F401
