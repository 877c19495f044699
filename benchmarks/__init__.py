"""Speed and memory, beside peer libraries."""
