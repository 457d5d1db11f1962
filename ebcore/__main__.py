from ebcore.cli import run

run()
