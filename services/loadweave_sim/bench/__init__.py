"""The benchmarks behind `loadweave bench`."""
