"""A simulated stream and fluorometer, served on a real port."""
