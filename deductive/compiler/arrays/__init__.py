"""From a program to operations on whole arrays, which numpy or PyTorch carry out."""
