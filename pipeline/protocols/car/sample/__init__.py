"""CAR's verification sample (§8.2), and the adjustment that follows from its results (§8.8.1, §8.8.1.1).

A worksheet is a frame with the columns of `schemas.sample.WORKSHEET`, and `place` to name each row by.
"""
