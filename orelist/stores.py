"""What a package needs to add a store. docs/stores.md has an example.

Its entry point, in the group `orelist.stores`, is called with the `StoreConfig` and the
repository's folder, and returns a `Store`.
"""

from orelist.config import StoreConfig
from orelist.core.stores import Isolation, NoReplyError, Row, Store, make_rows

__all__ = ["Isolation", "NoReplyError", "Row", "Store", "StoreConfig", "make_rows"]
