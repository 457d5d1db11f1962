"""A throwaway Galaxy, run from its wheels."""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from xml.sax.saxutils import quoteattr

from bioblend.galaxy import GalaxyInstance
from layout import TOOL_FOLDER, TOOLS
from processes import HOST, answers, free_port, running, wait_until

USER = "planemo@galaxyproject.org"  # the account that planemo tests with


@dataclass(frozen=True)
class Galaxy:
    url: str
    key: str  # of USER, who is an administrator

    @property
    def api(self) -> GalaxyInstance:
        return GalaxyInstance(self.url, self.key)


def _configure(folder: Path, dependencies: Path, admin_key: str, shed_url: str | None) -> Path:
    own = [
        Path(str(files("galaxy.tools"))) / name for name in ("bundled/data_source/upload.xml", "merge_collection.xml")
    ]
    # With a Tool Shed, neither the tool nor its table is here, so that only the installed copy can pass.
    tools = "".join(f"<tool file={quoteattr(str(path))}/>" for path in (own if shed_url else [*own, *TOOLS]))
    (folder / "tools.xml").write_text(f"<toolbox>{tools}</toolbox>")
    (folder / "no_tables.xml").write_text("<tables/>")
    tables = folder / "no_tables.xml" if shed_url else TOOL_FOLDER / "tool_data_table_conf.xml.test"
    shed = f'<tool_shed name="local" url="{shed_url}/"/>' if shed_url else ""
    (folder / "sheds.xml").write_text(f"<tool_sheds>{shed}</tool_sheds>")
    settings = {
        "data_dir": folder / "data",
        "managed_config_dir": folder / "data" / "config",
        "tool_data_path": folder / "tool-data",
        "tool_config_file": folder / "tools.xml",
        "tool_data_table_config_path": tables,
        "tool_sheds_config_file": folder / "sheds.xml",
        "bootstrap_admin_api_key": admin_key,
        "id_secret": secrets.token_hex(16),
        "admin_users": USER,
        "single_user": USER,
        "log_level": "INFO",
        # Jobs find ebcore as docs/running.md tells an administrator to arrange it.
        "tool_dependency_dir": dependencies,
        "dependency_resolvers": [{"type": "galaxy_packages"}],
        # These would download things.
        "conda_auto_init": False,
        "enable_mulled_containers": False,
        "involucro_auto_init": False,
        "tool_training_recommendations": False,
        # Without Celery, each upload and each job loads all of Galaxy again.
        "enable_celery_tasks": True,
        "metadata_strategy": "directory_celery",
        "amqp_internal_connection": f"sqlalchemy+sqlite:///{folder}/broker.sqlite",
        "job_config": {
            "runners": {"local": {"load": "galaxy.jobs.runners.local:LocalJobRunner", "workers": 2}},
            "execution": {"default": "local", "environments": {"local": {"runner": "local", "local_slots": 2}}},
        },
    }
    path = folder / "galaxy.yml"
    path.write_text(json.dumps({"galaxy": settings}, default=str, indent=2))
    return path


@contextmanager
def galaxy_server(folder: Path, dependencies: Path, shed_url: str | None = None) -> Iterator[Galaxy]:
    for name in ("data/config", "tool-data"):
        (folder / name).mkdir(parents=True)
    admin_key, address = secrets.token_hex(16), f"{HOST}:{free_port()}"
    config, url = str(_configure(folder, dependencies, admin_key, shed_url)), f"http://{address}"
    settings = {"GALAXY_CONFIG_FILE": config}
    worker = ["celery", "--app", "galaxy.celery", "worker", "--pool", "threads", "--concurrency", "1"]
    print(f"Starting Galaxy at {url}", flush=True)
    with (
        running("galaxy", ["galaxy-web", "-c", config, "-b", address], folder, settings) as web,
        running("celery", [*worker, "--queues", "galaxy.internal,galaxy.external"], folder, settings) as celery,
    ):
        wait_until(lambda: answers(f"{url}/api/version"), "Galaxy", [web, celery])
        users = GalaxyInstance(url, admin_key).users
        user = next(iter(users.get_users(f_email=USER)), None)
        user = user or users.create_local_user("planemo", USER, secrets.token_hex(16))
        yield Galaxy(url, users.create_user_apikey(user["id"]))
