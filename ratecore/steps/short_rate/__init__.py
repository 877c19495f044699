"""The study of each overnight rate."""
