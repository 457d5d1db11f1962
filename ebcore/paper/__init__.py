"""The procedure of Zhao, Wang and Wei (2013) as published, and its two rivals. docs/methods.md has the account."""
