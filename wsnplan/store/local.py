"""Starts and stops a Neo4j server of one's own, on loopback, with a random password."""

import json
import logging
import os
import secrets
import socket
import subprocess
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock

from wsnplan.model import progress
from wsnplan.model.errors import InputError, StoreError
from wsnplan.store import runtime, statements
from wsnplan.store.address import Address

HOST = "127.0.0.1"
DEFAULT_HEAP_MB = 1024
_START_WAIT_S = 180
_STOP_WAIT_S = 60
_SETTINGS = """\
server.default_listen_address={host}
server.bolt.listen_address={host}:{port}
server.bolt.advertised_address={host}:{port}
dbms.security.auth_enabled=true
dbms.usage_report.enabled=false
client.allow_telemetry=false
dbms.security.allow_csv_import_from_file_urls=false
server.memory.pagecache.size={pagecache_mb}m
db.tx_log.preallocate=false
db.tx_log.rotation.retention_policy=keep_none
internal.dbms.bolt.netty_server_shutdown_quiet_period=0
"""
_WITHOUT_BROWSER = "server.http.enabled=false\n"
_WITH_BROWSER = """\
server.http.listen_address={host}:{port}
server.http.advertised_address={host}:{port}
server.http_enabled_modules=BROWSER
"""


@dataclass(frozen=True)
class ServerStatus:
    running: bool
    address: str | None
    pid: int | None
    home: str
    password_file: str
    browser: str | None = None


class LocalServer:
    """The server whose data is under `.wsnplan/neo4j` in a folder, by default the current one."""

    def __init__(self, folder: Path = Path()) -> None:
        self._shown = folder / ".wsnplan" / "neo4j"
        self._home = self._shown.absolute()
        self._record = self._home / "server.json"
        self._password = self._home / "password"
        self._log = self._home / "console.log"

    def status(self) -> ServerStatus:
        process, recorded = self._process(), self._recorded()
        port, http_port = recorded.get("port"), recorded.get("http_port")
        browser = f"http://{HOST}:{http_port}/browser/?dbms=bolt://neo4j@{HOST}:{port}"
        return ServerStatus(
            running=process is not None,
            address=process and f"bolt://{HOST}:{port}",
            pid=process and process.pid,
            home=str(self._shown),
            password_file=str(self._shown / self._password.name),
            browser=browser if process and http_port else None,
        )

    def address(self) -> Address:
        uri = self.status().address
        if uri is None or not self._password.is_file():
            raise StoreError(
                "The local Neo4j server is not running for this folder. "
                "Start it with `wsnplan db start`."
            )
        return Address(uri, password=self._password.read_text().strip())

    def start(
        self, port: int | None = None, heap_mb: int = DEFAULT_HEAP_MB, browser: bool = False
    ) -> ServerStatus:
        """Returns once the server takes queries. One that runs is restarted only to add Browser."""
        if port is not None and not 0 < port < 65536:
            raise InputError(f"--port is {port}; it must be from 1 to 65535.")
        if heap_mb < 256:
            raise InputError(f"--heap-mb is {heap_mb}; Neo4j needs 256 or more.")
        try:
            java, jars = runtime.java(), [runtime.jars()]
            self._home.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(self._home / "start.lock"):
                if browser and not self.status().browser and (more := _browser_jars()):
                    jars += more
                    self.stop()
                if launching := self._process() is None:
                    self._launch(java, jars, self._free_port(port), heap_mb)
                try:
                    self._wait_until_ready()
                except BaseException:
                    if launching:  # it may still have its first password
                        self.stop()
                    raise
        except OSError as error:
            raise StoreError(
                f"The local Neo4j server cannot start: {error}. Check the folder's permissions."
            ) from error
        return self.status()

    def stop(self) -> ServerStatus:
        if (process := self._process()) is not None:
            progress.tell("Stopping Neo4j")
            process.terminate()
            deadline = time.monotonic() + _STOP_WAIT_S
            while self._process() is not None:
                if time.monotonic() > deadline:
                    process.kill()  # it recovers from its log at the next start
                time.sleep(0.1)
        return self.status()

    def _recorded(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._record.read_text()))
        except (OSError, ValueError):
            return {}

    def _process(self) -> Any:
        """The recorded process, unless it has ended and its id has gone to another."""
        try:
            process = psutil.Process(self._recorded()["pid"])
            homes = [arg for arg in process.cmdline() if arg.startswith("--home-dir=")]
            ours = homes and self._home.samefile(homes[0].partition("=")[2])
            return process if ours and process.status() != psutil.STATUS_ZOMBIE else None
        except (KeyError, OSError, psutil.Error):
            return None

    def _free_port(self, wanted: int | None, last: str = "port") -> int:
        """The port asked for; else the last one used, so that saved addresses keep working."""
        for port in [wanted] if wanted else [self._recorded().get(last) or 0, 0]:
            try:
                with socket.create_server((HOST, port)) as probe:
                    return int(probe.getsockname()[1])
            except OSError:
                continue
        raise StoreError(f"Port {wanted} is in use. Choose another with --port, or leave it out.")

    def _launch(self, java: str, jars: list[Path], port: int, heap_mb: int) -> None:
        conf = self._home / "conf"
        conf.mkdir(exist_ok=True)
        # Neo4j starts without this file too, and then serves HTTP and reports its usage.
        settings = _SETTINGS.format(host=HOST, port=port, pagecache_mb=heap_mb // 4)
        http_port = None
        if len(jars) > 1:
            with socket.create_server((HOST, port)):  # so that the two ports differ
                http_port = self._free_port(None, last="http_port")
        settings += (
            _WITH_BROWSER.format(host=HOST, port=http_port) if http_port else _WITHOUT_BROWSER
        )
        (conf / "neo4j.conf").write_text(settings)
        if not self._password.exists():
            with open(
                self._password, "x", opener=lambda p, flags: os.open(p, flags, 0o600)
            ) as file:
                file.write(secrets.token_hex(16))
        command = [
            java,
            *(f"-Xm{bound}{heap_mb}m" for bound in "sx"),
            # Commands are short. Java's usual collector and its optimising compiler would each
            # take as much processor time as the work itself. The quick one inlines more instead.
            *("-XX:+UseParallelGC", "-XX:TieredStopAtLevel=1"),
            *("-XX:C1MaxInlineSize=70", "-XX:C1MaxInlineLevel=15", "-XX:C1InlineStackLimit=15"),
            *(
                f"--add-opens=java.base/{p}=ALL-UNNAMED"
                for p in ("java.nio", "java.io", "sun.nio.ch")
            ),
            *("-cp", os.pathsep.join(str(folder / "*") for folder in jars)),
            "org.neo4j.server.CommunityEntryPoint",
            *(f"--home-dir={self._home}", f"--config-dir={conf}", "--console-mode"),
        ]
        with self._log.open("wb") as log, warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)  # it is meant to outlive us
            pid = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            ).pid
        self._record.write_text(json.dumps({"pid": pid, "port": port, "http_port": http_port}))

    def _wait_until_ready(self) -> None:
        progress.tell("Waiting for Neo4j to start")
        deadline = time.monotonic() + _START_WAIT_S
        while time.monotonic() < deadline:
            time.sleep(0.2)
            if self._process() is None:
                break
            if "Started." in self._log.read_text(errors="replace"):
                self._log_in()
                return
        raise StoreError(
            f"Neo4j did not start; {self._shown / self._log.name} says why. "
            "It needs Java 17 or 21, and about 1 GB of free memory."
        )

    def _log_in(self) -> None:
        """Checks our password, and sets it on a server that still has its first one."""
        from neo4j import exceptions

        from wsnplan.store.engines.neo4j import driver

        ours = self.address()
        try:
            try:
                with driver(ours) as connection:
                    connection.verify_connectivity()
            except exceptions.AuthError:
                change = statements.internal("change_password", "neo4j")
                with driver(Address(ours.uri, password="neo4j")) as connection:
                    connection.execute_query(
                        change, old="neo4j", new=ours.password, database_="system"
                    )
        except (exceptions.Neo4jError, exceptions.DriverError) as error:
            raise StoreError(
                f"The local Neo4j server refused the password in {self._shown / 'password'}. "
                "If you changed the password, write the new one there."
            ) from error


def _browser_jars() -> list[Path]:
    try:
        return [runtime.browser_jars()]
    except StoreError as error:
        logging.getLogger("wsnplan.store").warning("Starting without Neo4j Browser. %s", error)
        return []
