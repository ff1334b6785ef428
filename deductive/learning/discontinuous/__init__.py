"""From a treebank with gaps to an LCFRS."""
