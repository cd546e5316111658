"""What routes share."""

from typing import Annotated, Any

import orjson
from fastapi import Depends, Query, Request, Response

from loadweave.limits import MAX_PAGE
from loadweave_aggregator.service import Service


async def _service(request: Request) -> Service:
    return request.app.state.service


Served = Annotated[Service, Depends(_service)]
Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
Offset = Annotated[int, Query(ge=0, le=10**9)]


def plain_json(data: Any) -> Response:
    """For large answers, which a model would only check again."""
    return Response(orjson.dumps(data, option=orjson.OPT_SERIALIZE_NUMPY), media_type="application/json")
