"""The formats in which treebanks with gaps are published. Each reader gives trees whose words have positions."""
