"""From settings to a running whole: the store, the index, the files and the workers."""
