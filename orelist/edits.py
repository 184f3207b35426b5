"""The edits that `OrderedList.apply` takes, and what it returns."""

from orelist.core.lists.edits import Applied, Insert, Move, Remove, Replace

__all__ = ["Applied", "Insert", "Move", "Remove", "Replace"]
