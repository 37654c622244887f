"""Helps users get their records right before crediting: templates, and findings to send back."""
