"""Estimates of the Reserve's county benchmarks, by Appendix B.4 of its protocol."""
