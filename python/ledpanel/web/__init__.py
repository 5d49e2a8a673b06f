"""The page, the API over TCP, and metrics. docs/web.md describes them."""
