"""The `/write` and `/query` endpoints, which InfluxDB 1.x, 2.x and 3 all serve."""

import re
from typing import Any

from influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from pydantic_core import from_json
from urllib3.exceptions import HTTPError

from monitor.config.services import InfluxSettings
from monitor.store.series import StoreRejectedError, StoreUnavailableError

_NEVER_ACCEPTED = (400, 413, 422)


class NoDatabaseError(StoreUnavailableError):
    pass


class InfluxHttp:
    def __init__(self, settings: InfluxSettings) -> None:
        self.name = f"InfluxDB at {settings.url}"
        self._database = settings.database
        credential = settings.credential()
        self._secret = credential and (credential.partition(":")[2] if settings.username else credential)
        self._client = InfluxDBClient(
            settings.url.rstrip("/"),
            token=credential,
            auth_basic=bool(settings.username),
            timeout=settings.timeout_ms,
            ssl_ca_cert=settings.ca_file and str(settings.ca_file),
            connection_pool_maxsize=8,
        )

    def write(self, lines: bytes) -> None:
        self._post("/write", {"precision": "ms"}, "text/plain; charset=utf-8", body=lines)

    def query(self, statements: list[str]) -> list[list[dict[str, Any]]]:
        """The series of each statement."""
        # A server's max-row-limit would cut an unchunked answer short, in a way that cannot be told for sure.
        parameters = {"epoch": "ms", "chunked": "true"}
        form = [("q", ";".join(statements))]
        try:
            answer = self._post("/query", parameters, "application/x-www-form-urlencoded", post_params=form)
            chunks = [from_json(line) for line in answer.splitlines() if line.strip()]
            results = [result for chunk in chunks for result in chunk.get("results", [chunk])]
        except (StoreRejectedError, ValueError, AttributeError) as error:
            raise StoreUnavailableError(f"{self.name} did not answer a query: {error}") from None
        if not chunks or (results and results[-1].get("partial")):
            raise StoreUnavailableError(f"{self.name} broke off its answer to a query")
        found: list[dict[str, dict[str, Any]]] = [{} for _ in statements]
        for result in results:
            if "error" in result:  # A statement's failure comes with status 200.
                raise self._unavailable(result["error"])
            for piece in result.get("series", []):
                whole = found[result.get("statement_id", 0)].setdefault(str(piece.get("tags")), piece)
                if whole is not piece:
                    whole["values"] += piece["values"]
        return [list(series.values()) for series in found]

    def close(self) -> None:
        self._client.close()

    def _post(self, path: str, parameters: dict[str, str], content_type: str, **content: Any) -> bytes:
        try:
            response = self._client.api_client.call_api(
                path,
                "POST",
                query_params=[("db", self._database), *parameters.items()],
                header_params={"Content-Type": content_type, "Accept": "application/json"},
                _preload_content=False,
                _return_http_data_only=True,
                **content,
            )
            return bytes(response.data)
        except ApiException as error:
            said = error.body.decode(errors="replace") if isinstance(error.body, bytes) else error.body
            reason = " ".join(f"{error.status} {said or error.reason}".split())
            if error.status not in _NEVER_ACCEPTED:
                raise self._unavailable(reason) from None
            dropped = re.search(r"dropped=(\d+)", reason)
            raise StoreRejectedError(f"{self.name}: {reason[:300]}", dropped and int(dropped[1])) from None
        except (HTTPError, OSError) as error:
            cause = re.sub(r"^\S*Connection\S*\(.*?\): |<[^>]*>[:,] ", "", str(getattr(error, "reason", error)))
            raise self._unavailable(cause) from None

    def _unavailable(self, reason: str) -> StoreUnavailableError:
        if self._secret:
            reason = reason.replace(self._secret, "***")
        missing = "database not found" in reason
        return (NoDatabaseError if missing else StoreUnavailableError)(f"{self.name}: {reason[:300]}")
