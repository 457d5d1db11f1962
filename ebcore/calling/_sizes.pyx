"""Gives Python the constants of _sizes.pxd."""
