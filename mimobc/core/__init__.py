"""What every method shares: checked input, channel models, results and errors."""
