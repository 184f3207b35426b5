"""The script that `patch` runs. It imports nothing of orelist, so that it starts fast."""

import json
import sys
from contextlib import suppress
from itertools import islice

from pyoxigraph import RdfFormat, Store

_MEMORY = 2**30


def main() -> int:
    update, triples, most = json.load(sys.stdin)
    with suppress(ImportError, ValueError, OSError):  # Not every system has this limit.
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    store = Store()
    store.load(triples, RdfFormat.N_TRIPLES)
    try:
        store.update(update)
    except (SyntaxError, RuntimeError) as error:
        print(error, file=sys.stderr)
        return 2
    sys.stdout.buffer.writelines(f"{quad.triple} .\n".encode() for quad in islice(store, most))
    return 0


if __name__ == "__main__":
    sys.exit(main())
