"""Real rates and their process."""
