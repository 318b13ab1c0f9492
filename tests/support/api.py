"""A GraphQL client for the real application."""

import time
from base64 import b64encode
from contextlib import contextmanager
from datetime import timedelta

from starlette.testclient import TestClient

from contador.application.access.tokens import create_token
from contador.domain.core.permissions import Role
from contador.graphql.server.app import create_app
from contador.graphql.server.settings import ServerSettings
from tests.support.office import as_csv

JOB = "id kind state progress { done total } result errors { code message path } position"


class Api(TestClient):
    def __init__(self, services, **settings):
        super().__init__(create_app(services, ServerSettings(**settings)))
        self.services = services
        self.sign_in("admin")

    def sign_in(self, role, **scope):
        token, self.token_id, _ = create_token(self.services, Role(role), timedelta(1), **scope)
        self.headers["Authorization"] = f"Bearer {token}"

    def answer(self, query, **variables):
        return self.post("/graphql", json={"query": query, "variables": variables}).json()

    def data(self, query, **variables):
        answer = self.answer(query, **variables)
        assert "errors" not in answer, answer["errors"]
        return answer["data"]

    def error(self, query, **variables):
        """The code and the message of a request that must fail."""
        first = self.answer(query, **variables)["errors"][0]
        return first["extensions"]["code"], first["message"]

    def mutate(self, name, fields, given):
        kind = f"{name[0].upper()}{name[1:]}Input"
        selection = f"errors {{ code message path }} position {fields}"
        query = f"mutation($input: {kind}!) {{ {name}(input: $input) {{ {selection} }} }}"
        return self.data(query, input=given)[name]

    def job(self, name, given):
        """Start a job with a mutation, and give it as it ended."""
        started = self.mutate(name, "job { id }", given)
        assert started["errors"] == []
        return self.finished(started["job"]["id"])

    def finished(self, job_id):
        for _ in range(2400):
            job = self.data(f"query($id: ID!) {{ job(id: $id) {{ {JOB} }} }}", id=job_id)["job"]
            if job["state"] not in ("QUEUED", "RUNNING"):
                return job
            time.sleep(0.05)
        raise AssertionError(f"The job did not end: {job}")

    @contextmanager
    def subscribed(self, query, **variables):
        """Gives a function that waits for the next message: its one field, its error, or None."""
        with self.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
            socket.send_json({"type": "connection_init"})
            assert socket.receive_json()["type"] == "connection_ack"
            payload = {"query": query, "variables": variables}
            socket.send_json({"type": "subscribe", "id": "1", "payload": payload})

            def following():
                message = socket.receive_json()
                if message["type"] == "complete":
                    return None
                payload = message["payload"]
                errors = payload if message["type"] == "error" else payload.get("errors")
                return errors[0]["extensions"]["code"] if errors else payload["data"].popitem()[1]

            yield following


def upload(content, name="file.csv", **more):
    """The input of an import, from a file's bytes or its rows."""
    data = content if isinstance(content, bytes) else as_csv(content).encode()
    return {"name": name, "content": b64encode(data).decode(), **more}


def nodes(connection):
    return [edge["node"] for edge in connection["edges"]]
