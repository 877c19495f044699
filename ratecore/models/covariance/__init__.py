"""One-day covariances of zero-rate moves, after Abad and Benito."""
