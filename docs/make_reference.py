"""Write the tables of options in reference.md from their declarations: python docs/make_reference.py"""

from pathlib import Path

from ebcore.options.commands import COMMANDS, SimulateOptions
from ebcore.options.declaring import Command, Option
from ebcore.options.kinds import Switch

PAGE = Path(__file__).with_name("reference.md")
START, END = "-->\n\n", "## Python\n"  # of the part that is written


def cells_of(name: str, option: Option) -> dict[str, str]:
    usage = ", ".join(f"`{flag}`" for flag in option.flags)
    if option.metavar:
        usage = f"{usage} `{option.metavar}`".strip()
    if isinstance(option.kind, Switch):
        name = f"{name}={not option.command_line_default}"
    return {"Option": usage, "In Python": f"`{name}`", "Default": option.default_in_words, "Meaning": option.meaning}


def section_of(command: type[Command]) -> str:
    columns = ["Option", "In Python", "Default", "Meaning"]
    if command is SimulateOptions:  # it has no function
        columns.remove("In Python")
    rows = [columns, ["---"] * len(columns)]
    for name, option in command.options().items():
        cells = cells_of(name, option)
        rows.append([cells[column].replace("|", r"\|") for column in columns])
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"## `ebcore {command.name}`\n\nUse it to {command.purpose}.\n\n    {command.usage}\n\n{table}\n"


def updated(page: str) -> str:
    sections = "".join(map(section_of, COMMANDS))
    return page[: page.index(START) + len(START)] + sections + page[page.index(END) :]


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
