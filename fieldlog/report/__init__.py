"""Results as people read them: summaries, figures, the HTML report and printed sheets."""
