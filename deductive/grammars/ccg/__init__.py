"""Combinatory categorial grammar: its lexicons, the relations that its specs read, and its derivations."""
