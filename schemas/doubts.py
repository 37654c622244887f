"""Doubts, and the confirmations that end them."""
