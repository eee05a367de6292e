"""The web application, and running it beside the monitor."""

import os
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

from edge.errors import InputError, OperationError
from monitor.config.services import split_address
from monitor.service.monitor import Monitor
from monitor.web import api, pages, probes
from monitor.web.access import Viewer, is_private
from monitor.web.mailing import mail_due_reports
from monitor.web.rendering import render

_MAX_BODY_BYTES = 65_536
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache, private",
}


def build_app(monitor: Monitor) -> FastAPI:
    app = FastAPI(title="capwatch", version=version("capwatch"), docs_url=None, redoc_url=None, openapi_url=None)
    app.state.monitor = monitor
    for router in (pages.router, api.router, probes.router):
        app.include_router(router)
    app.mount("/static", StaticFiles(packages=[("monitor.web", "static")]))

    @app.get("/openapi.json", include_in_schema=False)
    def openapi(_visitor: Viewer) -> dict[str, Any]:
        return app.openapi()

    def refuse(request: Request, error: Exception) -> Response:
        status, detail, headers = 400 if isinstance(error, InputError) else 503, str(error), None
        if isinstance(error, HTTPException):
            status, detail, headers = error.status_code, error.detail, error.headers
        elif isinstance(error, RequestValidationError):
            status, detail = (422, "; ".join(f"{problem['loc'][-1]}: {problem['msg']}" for problem in error.errors()))
        if "text/html" not in request.headers.get("accept", ""):
            return JSONResponse({"detail": detail}, status, headers)
        return HTMLResponse(render("error.html", monitor.installation.config, detail=detail), status, headers)

    for kind in (HTTPException, RequestValidationError, InputError, OperationError):
        app.add_exception_handler(kind, refuse)

    @app.middleware("http")
    async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        if "transfer-encoding" in request.headers or int(request.headers.get("content-length", 0)) > _MAX_BODY_BYTES:
            return refuse(request, HTTPException(413, f"A request states its length: at most {_MAX_BODY_BYTES} bytes."))
        response = await answer(request)
        response.headers.update(_HEADERS)
        return response

    return app


@contextmanager
def serving(monitor: Monitor) -> Iterator[str]:
    """Serve the console and mail the scheduled reports. Yields the console's address."""
    config = monitor.installation.config
    if not is_private(config) and not config.users:
        raise InputError(
            f"{config.path}: [web] listen is not a loopback address, so it needs a [[user]]; `capwatch user` makes one"
        )
    host, port = split_address(config.web.listen)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise OperationError(f"the console cannot listen on {config.web.listen}: {reason}; see [web] listen") from None
    settings = uvicorn.Config(
        build_app(monitor), log_config=None, access_log=False, ws="none", lifespan="off", timeout_graceful_shutdown=2
    )
    server = uvicorn.Server(settings)
    thread = threading.Thread(target=server.run, args=[[listener]], name="console", daemon=True)
    url = f"http://{config.web.listen.rpartition(':')[0]}:{listener.getsockname()[1]}"
    thread.start()
    monitor.every(600, "reports", lambda: mail_due_reports(monitor.installation))
    try:
        yield url
    finally:
        server.should_exit = True
        thread.join(5)
