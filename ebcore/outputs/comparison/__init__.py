"""What a comparison hands to its outputs, and how those are written."""
