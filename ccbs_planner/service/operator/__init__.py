"""The operator's page: its files, and what it shows of a running fleet."""
