"""Tables: each row is a resource, and an entry of a list."""
