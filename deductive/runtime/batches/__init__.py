"""Instances whose facts are arrays of scores, in numpy or PyTorch, and what a schedule answers about them."""
