"""The workflow's settings: reading them as people type them, and their one definition."""
