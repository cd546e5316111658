"""What the aggregator and the households both speak: time, series, formats and messages."""
