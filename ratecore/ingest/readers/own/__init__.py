"""Our own layouts, whose column names carry their units."""
