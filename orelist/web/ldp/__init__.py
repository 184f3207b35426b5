"""The Linked Data Platform 1.0, over the repository's resources and files."""

from orelist.web.ldp.routes import router

__all__ = ["router"]
