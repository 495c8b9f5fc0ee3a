"""HTTP requests, with errors that never quote the address, since it may hold a token."""

from collections.abc import AsyncGenerator, AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from typing import Any, NamedTuple
from urllib.parse import urljoin, urlsplit

from wearable2mqtt.plugins.action import ActionError, NotSentError, RateLimitedError

MAX_REPLY_BYTES, MAX_HOPS = 1_000_000, 4
DEFAULT_PAUSE_S = 30.0


class Reply(NamedTuple):
    status: int
    retry_after_s: float | None
    body: bytes


@contextmanager
def _plain_errors() -> Iterator[None]:
    import aiohttp

    try:
        yield
    except aiohttp.ClientSSLError as error:
        raise NotSentError(f"the TLS connection to {error.host} failed; check its certificate") from None
    except aiohttp.ClientConnectorError as error:
        raise NotSentError(f"cannot connect to {error.host}:{error.port}") from None
    except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, ValueError) as error:
        raise ActionError(f"the request failed ({type(error).__name__})") from None


async def request(
    method: str,
    url: str,
    body: str | None = None,
    headers: Mapping[str, str] | None = None,
    *,
    reads: bool = True,
    within_s: float = 300.0,
) -> Reply:
    """Without `reads`, only the status counts, and neither a redirect nor the environment's proxy is used."""
    import aiohttp

    timeout = aiohttp.ClientTimeout(within_s, sock_connect=30)
    async with _response(method, url, body, headers, timeout, as_client=reads) as response:
        content, pause = b"", response.headers.get("Retry-After", "")
        while reads and len(content) < MAX_REPLY_BYTES and (more := await response.content.readany()):
            content += more
        return Reply(response.status, float(pause) if pause.isdecimal() else None, content)


@asynccontextmanager
async def _response(
    method: str, url: str, body: str | None, headers: Mapping[str, str] | None, timeout: Any, as_client: bool
) -> AsyncIterator[Any]:
    """Any redirect but 307 and 308 would turn a POST into a GET, and report a lost alert as sent."""
    import aiohttp

    with _plain_errors():
        async with aiohttp.ClientSession(timeout=timeout, trust_env=as_client) as session:
            for hops_left in reversed(range(MAX_HOPS)):
                async with session.request(
                    method, url, data=body, headers=headers, allow_redirects=False
                ) as response:
                    old, new = (
                        urlsplit(url),
                        urlsplit(url := urljoin(url, response.headers.get("Location", ""))),
                    )
                    safe = new.hostname == old.hostname and new.scheme in (old.scheme, "https")
                    if not (as_client and hops_left and safe and response.status in (307, 308)):
                        yield response
                        return


async def request_status(
    method: str, url: str, body: str | None = None, headers: Mapping[str, str] | None = None
) -> int:
    return (await request(method, url, body, headers, reads=False)).status


async def stream_lines(
    url: str, headers: Mapping[str, str], silent_after_s: float
) -> AsyncGenerator[bytes, None]:
    import aiohttp

    timeout = aiohttp.ClientTimeout(sock_connect=30, sock_read=silent_after_s)
    async with _response("GET", url, None, headers, timeout, as_client=True) as response:
        require_success(response.status)
        async for line in response.content:
            yield line


def require_success(status: int, retry_after_s: float | None = None) -> None:
    if status == 429:
        raise RateLimitedError("the server answered with status 429", retry_after_s or DEFAULT_PAUSE_S)
    if not 200 <= status < 300:
        raise ActionError(f"the server answered with status {status}")
