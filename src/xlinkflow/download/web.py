"""HTTP requests that tell a passing fault from a lasting one, and try again after the first kind."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import requests
import urllib3

from xlinkflow import __version__
from xlinkflow.errors import InputError

Result = TypeVar("Result")

FIRST_PAUSE_SECONDS = 1.0
SILENCE_SECONDS = 120.0
_LONGEST_PAUSE_SECONDS = 120.0
_MAX_REPLY_BYTES = 200 * 10**6
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}
_PASSING_ERRORS = (
    requests.ConnectionError,
    requests.Timeout,
    requests.exceptions.ChunkedEncodingError,
    requests.exceptions.ContentDecodingError,
    urllib3.exceptions.HTTPError,
)

log = logging.getLogger(__name__)


class PassingFaultError(Exception):
    """Worth another try, at the earliest after `pause_seconds`."""

    def __init__(self, message: str, pause_seconds: float = 0.0) -> None:
        super().__init__(message)
        self.pause_seconds = pause_seconds


def _root_cause(error: BaseException) -> str:
    while (cause := error.__cause__ or error.__context__) is not None:
        error = cause
    return str(error) or type(error).__name__


@contextmanager
def request(
    url: str, headers: Mapping[str, str] | None = None, also_accept: Collection[int] = ()
) -> Iterator[requests.Response]:
    """A streaming GET. Faults, also those while the body is read, become PassingFaultError or InputError."""
    headers = {"User-Agent": f"xlinkflow/{__version__}", **(headers or {})}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=SILENCE_SECONDS) as response:
            status = f"{response.status_code} {response.reason}"
            if response.status_code in _PASSING_STATUSES:
                pause = response.headers.get("Retry-After", "")
                raise PassingFaultError(f"the server answers {status}", float(pause) if pause.isdecimal() else 0.0)
            if not response.ok and response.status_code not in also_accept:
                raise InputError(f"{url} answers {status}. Check the address, and that the data is public")
            yield response
    except _PASSING_ERRORS as error:
        raise PassingFaultError(_root_cause(error)) from None
    except requests.RequestException as error:
        raise InputError(f"{url} cannot be fetched ({error}). Check the address") from None


def whole_reply(response: requests.Response) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(1 << 16):
        body += chunk
        if len(body) > _MAX_REPLY_BYTES:
            raise InputError(f"{response.url} sends a page of over {_MAX_REPLY_BYTES // 10**6} MB. Check the address")
    return bytes(body)


def with_retries(url: str, attempts: int, action: Callable[[], Result], progress: Callable[[], int] = int) -> Result:
    """Pauses double after each failure. The count starts again whenever `progress` reaches a new high."""
    failures, furthest = 0, progress()
    while True:
        try:
            return action()
        except PassingFaultError as fault:
            failures = 0 if progress() > furthest else failures + 1
            furthest = max(furthest, progress())
            if failures >= attempts:
                raise InputError(
                    f"{url} could not be downloaded in {attempts} tries: {fault}. "
                    "Check the connection and run again; the download goes on where it stopped"
                ) from None
            pause = min(
                max(FIRST_PAUSE_SECONDS * 2 ** max(failures - 1, 0), fault.pause_seconds), _LONGEST_PAUSE_SECONDS
            )
            log.warning("%s: %s; trying again in %.0f s", url, fault, pause)
            time.sleep(pause)
