"""The web service: a page at /, a JSON API at /api/ and LDP at /ldp/."""

from orelist.web.app import create_app

__all__ = ["create_app"]
