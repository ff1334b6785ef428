"""What a user gives, in numpy or PyTorch: read, checked, and gathered by its whole numbers."""
