"""The one route of LDP."""

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from orelist.core.errors import OrelistError
from orelist.web.ldp import reading, writing
from orelist.web.ldp.exchange import Exchange
from orelist.web.ldp.names import LDP
from orelist.web.problems import from_error

router = APIRouter(include_in_schema=False)

_METHODS = {
    "GET": reading.get,
    "HEAD": reading.get,
    "OPTIONS": reading.options,
    "POST": writing.post,
    "PUT": writing.put,
    "PATCH": writing.update,
    "DELETE": writing.delete,
}


@router.api_route("/ldp", methods=list(_METHODS))
@router.api_route("/ldp/{path:path}", methods=list(_METHODS))
def ldp(request: Request) -> Response:
    try:
        return _METHODS[request.method](Exchange(request, request.path_params.get("path", "")))
    except (OrelistError, HTTPException) as error:
        response = from_error(error)
        if response.status_code in (400, 405, 409, 413, 415):
            rules = f"{request.base_url}static/ldp-constraints.txt"
            response.headers["Link"] = f'<{rules}>; rel="{LDP}constrainedBy"'
        return response
