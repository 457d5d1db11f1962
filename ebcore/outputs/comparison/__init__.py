"""The outputs of `ebcore compare`."""
