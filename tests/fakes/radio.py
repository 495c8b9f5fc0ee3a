"""The thread on which all fakes live, so that plain and async tests can both drive them."""

import asyncio
import functools
import inspect
import threading
import time


@functools.cache
def radio_loop():
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="fake radio", daemon=True).start()
    return loop


def on_radio(method):
    """Run the method on the fakes' thread, and wait for its result."""

    async def call(*args, **kwargs):
        result = method(*args, **kwargs)
        return await result if inspect.isawaitable(result) else result

    @functools.wraps(method)
    def wrapper(*args, **kwargs):
        if threading.current_thread().name == "fake radio":
            return method(*args, **kwargs)
        return asyncio.run_coroutine_threadsafe(call(*args, **kwargs), radio_loop()).result(60)

    return wrapper


async def until(condition, timeout_s=60):
    """`wait_until`, for a test whose own event loop must keep running."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still not so after {timeout_s} s"
        await asyncio.sleep(0.005)
    return result
