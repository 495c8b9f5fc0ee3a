"""Action plugins: what rules and alerts do."""
