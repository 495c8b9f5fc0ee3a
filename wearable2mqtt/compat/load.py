"""Overload is now judged by the backlog, so nothing reads these."""

WINDOW_S = 1.0
BUDGET_S = {"acc": 0.9}
OTHER_BUDGET_S = 0.8
