"""The array schedule: a plan's boxes as operations of numpy or PyTorch, on whatever device the scores are."""
