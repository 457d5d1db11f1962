"""A throwaway Tool Shed, with one user and the category of the tool."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import requests
from processes import HOST, answers, free_port, running, wait_until

EMAIL = "owner@example.org"


@dataclass(frozen=True)
class Shed:
    url: str
    key: str


@contextmanager
def shed_server(folder: Path, owner: str, categories: list[str]) -> Iterator[Shed]:
    (folder / "tmp").mkdir(parents=True)
    admin_key, password, port = secrets.token_hex(16), secrets.token_hex(16), free_port()
    url, config = f"http://{HOST}:{port}", folder / "shed.yml"
    settings = {
        "data_dir": folder,
        "database_connection": f"sqlite:///{folder}/shed.sqlite?isolation_level=IMMEDIATE",
        "file_path": folder / "files",
        "new_file_path": folder / "tmp",
        "hgweb_config_dir": folder,
        "tool_shed_url": url,
        "bootstrap_admin_api_key": admin_key,
        "admin_users": EMAIL,
        "id_secret": secrets.token_hex(16),
    }
    config.write_text(json.dumps({"tool_shed": settings}, default=str, indent=2))
    command = ["uvicorn", "--factory", "tool_shed.webapp.fast_factory:factory", "--host", HOST, "--port", str(port)]

    def create(kind: str, **fields: str) -> None:
        requests.post(f"{url}/api/{kind}", json=fields, headers={"x-api-key": admin_key}, timeout=60).raise_for_status()

    print(f"Starting a Tool Shed at {url}", flush=True)
    with running("shed", command, folder, {"TOOL_SHED_CONFIG_FILE": str(config)}) as server:
        wait_until(lambda: answers(f"{url}/api/categories"), "the Tool Shed", [server])
        create("users", username=owner, email=EMAIL, password=password)
        for category in categories:
            create("categories", name=category, description=category)
        login = requests.get(f"{url}/api/authenticate/baseauth", auth=(EMAIL, password), timeout=60)
        login.raise_for_status()
        yield Shed(url, login.json()["api_key"])
