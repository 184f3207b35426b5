"""How a change is made once, whoever else is writing and whatever fails."""
