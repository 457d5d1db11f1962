"""The procedure of Zhao, Wang and Wei (2013) as published, and its two rivals. docs/paper.md has the account."""
