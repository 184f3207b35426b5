"""One run: start, inject, heal, check."""

import random
from contextlib import ExitStack

from tests.faults import checks
from tests.faults.cluster import Cluster


def run(directory, store, seed, faults, *, without=None, say=print):
    """Gives the number of requests that were made, and of those that took effect.

    The seed fixes the faults and the writers' choices. The timing between processes still varies.
    """
    rng = random.Random(seed)
    with ExitStack() as running:
        cluster = Cluster(directory, running, store, seed, without)
        for fault in faults:
            cluster.heal()
            say(fault.__name__)
            fault(cluster, rng)
        for service in (*cluster.servers, *cluster.workers):
            service.start()
        cluster.stop_clients()
        for service in (*cluster.servers, *cluster.workers):
            service.wait_ready()
        checks.check_index(cluster.repo, cluster.core)
        history = checks.read_history(directory / "logs")
        return len(history), checks.check_history(cluster.repo, cluster.first, history)
