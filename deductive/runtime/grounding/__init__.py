"""Running a program whose positions are erased, once for a grammar. Its inferences are the ground rules."""
