"""What makes one model better than another."""
