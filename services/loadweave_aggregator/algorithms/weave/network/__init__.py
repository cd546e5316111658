"""What `weave` does differently when homes are in a network. docs/weave.md describes it."""
