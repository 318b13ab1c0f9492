"""Drives the command line and the API on one SQLite file, and notes what they answer."""

import io
import json
import shlex
from base64 import b64encode
from contextlib import chdir, closing, contextmanager
from pathlib import Path
from unittest.mock import patch

from contador.ops.wiring import open_services
from tests.released.documents import Shapes
from tests.released.flags import parse_commands
from tests.support.api import Api
from tests.support.office import Office, as_csv
from tests.support.processes import Processes

HERE = Path(__file__).parent
PASSWORD = "a generated password"
# Flags with which a command prints a document of another kind.
MODES = ("--preview", "--dry-run", "--repeat", "--accept")


def recorded_lines(name):
    lines = (HERE / name).read_text("utf-8").splitlines()
    return [line for line in lines if not line.startswith("#")]


class Driver:
    """`keyed` has the requests that had an idempotency key, with the files that they read."""

    def __init__(self, folder, db="contador.db"):
        self.folder, self.office = folder, Office(folder, str(folder / db))
        self.shapes, self.keyed = Shapes(), []
        self._commands = parse_commands(recorded_lines("commands.txt"))

    def answer(self, line):
        """A command's exit status and document. Files are named from the folder."""
        with chdir(self.folder), patch("sys.stdin", io.StringIO(PASSWORD)):
            outcome = self.office.run(*shlex.split(line), "--json")
        return {"status": outcome.status, "document": json.loads(outcome.out)}

    def run(self, line, content=None, *, status=0, kind=None):
        """`content` is first written to the file that the line names."""
        words, files = shlex.split(line), {}
        if content is not None:
            name = next(word for word in words if word.endswith((".csv", ".json", ".dss")))
            files[name] = self.office.file(content, name).read_text("utf-8")
        answer = self.answer(line)
        assert answer["status"] == status, (line, answer)
        document = answer["document"]
        failed = isinstance(document, dict) and "error" in document
        self.shapes.add("error" if failed else kind or self._kind(words), document)
        if "--key" in words:
            self.keyed.append({"line": line, "files": files, "first": answer})
        return document

    def repeat(self, request):
        for name, content in request["files"].items():
            self.office.file(content, name)
        return self.answer(request["line"])

    def _kind(self, words):
        path = max((one for one in self._commands if tuple(words[: len(one)]) == one), key=len)
        return " ".join([*path, *(mode for mode in MODES if mode in words)])

    @contextmanager
    def api(self, **options):
        with open_services(self.office.db, **options) as opened, Api(opened) as client:
            yield client

    def mutate(self, api, name, fields, **given):
        payload = api.mutate(name, fields, given)
        assert payload["errors"] == [], (name, payload)
        if "idempotencyKey" in given:
            self.keyed.append({"name": name, "fields": fields, "input": given, "first": payload})
        return payload

    def job(self, api, mutation, rows=None, **given):
        """`rows` are uploaded as a file."""
        if rows:
            given |= {"name": "generated.csv", "content": b64encode(as_csv(rows).encode()).decode()}
        job = api.job(mutation, given)
        if job["result"] is not None:
            self.shapes.add(f"job {job['kind']}" + " preview" * ("preview" in given), job["result"])
        if "idempotencyKey" in given:
            self.keyed.append({"name": mutation, "input": given, "first": _outcome(job)})
        return job

    @contextmanager
    def running(self, line):
        """A command that runs until it is stopped. Gives the document that it starts with."""
        words = shlex.split(line)
        with closing(Processes(self.folder)) as processes:
            process = processes.start(self.office.db, *words)
            self.shapes.add(self._kind(words), document := process.ready())
            yield document
            process.stop()


def repeat_mutation(api, request):
    if "fields" in request:
        return api.mutate(request["name"], request["fields"], request["input"])
    return _outcome(api.job(request["name"], request["input"]))


def all_nodes(api, field, selection):
    """Every node of a connection at the root."""
    page = f"edges {{ node {{ {selection} }} }} pageInfo {{ hasNextPage endCursor }}"
    query = f"query($after: String) {{ {field}(first: 500, after: $after) {{ {page} }} }}"
    found, info = [], {"hasNextPage": True, "endCursor": None}
    while info["hasNextPage"]:
        connection = api.data(query, after=info["endCursor"])[field]
        found += [edge["node"] for edge in connection["edges"]]
        info = connection["pageInfo"]
    return found


def _outcome(job):
    return {name: job[name] for name in ("state", "result", "position")}
