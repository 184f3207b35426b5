"""Celery workers that keep Solr up to date. A message only wakes one; the journal has the work."""
