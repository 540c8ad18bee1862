"""What several experiments on one river show together."""
