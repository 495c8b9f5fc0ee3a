"""One HTTP request, with errors that never quote the address, since it may hold a token."""

from collections.abc import Mapping

from wearable2mqtt.plugins.action import ActionError, NotSentError


async def request_status(
    method: str, url: str, body: str | None = None, headers: Mapping[str, str] | None = None
) -> int:
    """Redirects are not followed: one would turn a POST into a GET, and report a lost alert as sent."""
    import aiohttp

    try:
        async with (
            aiohttp.ClientSession() as session,
            session.request(method, url, data=body, headers=headers, allow_redirects=False) as response,
        ):
            return response.status
    except aiohttp.ClientSSLError as error:
        raise NotSentError(f"the TLS connection to {error.host} failed; check its certificate") from None
    except aiohttp.ClientConnectorError as error:
        raise NotSentError(f"cannot connect to {error.host}:{error.port}") from None
    except (aiohttp.ClientError, OSError, ValueError) as error:
        raise ActionError(f"the request failed ({type(error).__name__})") from None


def require_success(status: int) -> None:
    if not 200 <= status < 300:
        raise ActionError(f"the server answered with status {status}")
