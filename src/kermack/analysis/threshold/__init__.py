"""What follows from R0."""
