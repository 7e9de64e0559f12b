"""The checks of `verify`, by subject. Every comparison is written so that NaN fails it."""
