"""Poses in text files. Each format gives a `Layout`, and one reader follows any of them."""
