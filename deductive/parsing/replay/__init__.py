"""The derivation of a given tree under any spec, in time that is about linear in the tree."""
