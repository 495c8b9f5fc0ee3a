"""Still, walking, standing up and sitting down."""
