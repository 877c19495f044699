"""Each curve on each trading day."""
