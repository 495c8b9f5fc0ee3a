"""The tokens behind a notice's buttons. Each is good for one question, one channel and one answer."""

import base64
import hmac
from typing import Literal

Answer = Literal["going", "false_alarm", "all_well", "got_it"]
LABELS: dict[Answer, str] = {
    "going": "I am going",
    "false_alarm": "False alarm",
    "all_well": "All is well",
    "got_it": "I got it",
}
SIGNATURE_BYTES = 18


def token_for(subject_id: str, secret: str, channel_key: str, answer: Answer) -> str:
    """Short enough for Telegram's 64 bytes."""
    digest = hmac.digest(secret.encode(), f"{subject_id} {channel_key} {answer}".encode(), "sha256")
    return f"{subject_id}.{base64.urlsafe_b64encode(digest[:SIGNATURE_BYTES]).decode()}"


def matches(token: str, expected: str) -> bool:
    return hmac.compare_digest(token.encode(errors="replace"), expected.encode())
