"""Which entries can stay where they are when a list is rearranged."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence


def longest_rising(numbers: Sequence[int]) -> bytearray:
    """1 at each member of a longest increasing subsequence of distinct numbers; 0 elsewhere."""
    # Patience sorting: the top of each pile, where it is, and what lay left of each number.
    tops, places, previous = array("q"), array("q"), array("q")
    for place, number in enumerate(numbers):
        pile = bisect_left(tops, number)
        previous.append(places[pile - 1] if pile else -1)
        if pile == len(tops):
            tops.append(number)
            places.append(place)
        else:
            tops[pile], places[pile] = number, place
    members, member = bytearray(len(numbers)), places[-1] if places else -1
    while member >= 0:
        members[member] = 1
        member = previous[member]
    return members
