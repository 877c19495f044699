"""The data checks that need a quote's history, and users' decisions over them."""
