"""Files in: download, recognise, read, rank and check."""
