"""Trees that are chosen by the posteriors of their parts, and not by the weight of one derivation."""
