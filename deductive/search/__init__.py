"""What steers a parse that does not fill the whole chart: estimates, beams, coarser grammars and given brackets."""
