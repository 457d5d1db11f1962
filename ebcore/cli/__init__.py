"""Arguments and messages of the `ebcore` command."""
