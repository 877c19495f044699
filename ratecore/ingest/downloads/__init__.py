"""Where each publisher serves its data, and the client that asks for it."""
