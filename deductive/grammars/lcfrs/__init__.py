"""Linear context-free rewriting systems, whose phrases may have a gap."""
