"""The public names and signatures are permanent. CONTRIBUTING.md says how to add to them."""

from pathlib import Path

from tests import surface


def test_the_public_surface_is_the_pinned_one():
    pinned = set(Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines())
    found = set(surface.lines())
    assert sorted(pinned - found) == [], "Programs rely on these."
    assert sorted(found - pinned) == [], "These are public by now: pin them, or hide them."
