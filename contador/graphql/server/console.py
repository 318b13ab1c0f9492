"""Serves the console's static files, and its chart library from the package that carries it."""

import json
import mimetypes
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path

from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp, Scope

FILES = Path(__file__).parents[2] / "console"
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src 'self' blob:; manifest-src 'self'; worker-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # Checked on every load, so that an upgrade never mixes old modules with new ones.
    "Cache-Control": "no-cache",
}


class _Files(StaticFiles):
    """A folder, or only the one file of it that is named."""

    def __init__(self, folder: Path, only: str | None = None) -> None:
        super().__init__(directory=folder, html=True, check_dir=False)
        self._only, self.config_checked = only, True

    def get_path(self, scope: Scope) -> str:
        return self._only or super().get_path(scope)

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def _chart_library() -> ASGIApp:
    """The package is found and not imported, since none of its Python is used."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        return Response("Install the Python package plotly.", 404)
    script = _Files(Path(package.origin).parent / "package_data", "plotly.min.js")
    return GZipMiddleware(script, compresslevel=4)


def _crew_worker(_: Request) -> Response:
    """It names the files to keep offline and their digest, so it changes whenever they do."""
    files, digest = [], sha256()
    for file in sorted(path for path in FILES.rglob("[!.]*") if path.is_file()):
        name = file.relative_to(FILES).as_posix()
        files.append(f"/{name}" if name.startswith("crew/") else f"/console/{name}")
        digest.update(name.encode() + file.read_bytes())
    release = json.dumps({"digest": digest.hexdigest(), "files": files})
    script = f"const RELEASE = {release};\n".encode() + (FILES / "crew/worker.js").read_bytes()
    return Response(script, headers=_HEADERS, media_type="text/javascript")


def console_routes() -> list[BaseRoute]:
    # Some systems call a script plain text, and a browser then refuses to run it.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("application/manifest+json", ".webmanifest")
    return [
        Route("/", _Files(FILES, "index.html")),
        Route("/console/plotly.js", _chart_library()),
        Mount("/console", _Files(FILES)),
        Route("/crew/worker.js", _crew_worker),
        Mount("/crew", _Files(FILES / "crew")),
    ]
