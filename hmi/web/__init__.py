"""The operator's panel, its JSON API, and /metrics. The pages are under static/."""
