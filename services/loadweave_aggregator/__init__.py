"""The aggregator: algorithms, run loop, store, HTTP API and dashboard. It never sees a device."""
