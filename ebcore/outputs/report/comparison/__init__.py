"""The report of `ebcore compare`."""
