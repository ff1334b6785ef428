"""A PCFG whose symbols are split into substates that the treebank does not show (Petrov and others 2006)."""
