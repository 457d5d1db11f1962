"""The outputs of `ebcore diversity`."""
