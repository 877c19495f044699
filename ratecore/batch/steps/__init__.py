"""One module a step of the nightly run."""
