# While a container is down, Docker passes look-ups of its name to the machine's resolver. A test's must stay in.

services:
  aggregator: &no-dns
    dns: [127.0.0.1]
    # As Docker's proxy settings give them. Nothing listens there, so any use of them fails.
    environment: {HTTP_PROXY: "http://127.0.0.1:9", http_proxy: "http://127.0.0.1:9"}
  first-day: *no-dns
  home-1: *no-dns
  home-2: *no-dns
  home-3: *no-dns
  gateway-1: *no-dns
  gateway-2: *no-dns
