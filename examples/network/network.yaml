# The network alone, for `loadweave network put`.
groups: {file: [limits.csv, homes.csv]}
