"""Reading and editing one linked list."""
