"""The HTTP API. Only `settings` can be imported without the extra `service` of the package."""
