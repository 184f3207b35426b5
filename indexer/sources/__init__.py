"""Sources: values kept outside the repository, and the copy of them that the store holds."""
