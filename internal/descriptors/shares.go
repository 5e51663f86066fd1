package descriptors

// ForAPI is how many connections the HTTP API may hold: a quarter of the descriptors. Memory sets the upper bound.
func ForAPI() int { return min(max(limit()/4, 8), 16384) }

// ForDatabase is how many files the database may keep open: an eighth of the descriptors.
func ForDatabase() int { return min(limit()/8, 1000) }
