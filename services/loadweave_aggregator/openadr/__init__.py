"""The aggregator as an OpenADR 3 client (a VEN) of a utility's server (a VTN)."""
