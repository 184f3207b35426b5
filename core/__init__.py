"""Lists and resources in a triplestore. Nothing here knows of Solr or Celery."""
