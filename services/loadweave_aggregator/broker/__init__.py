"""Who may use the broker, and a broker that needs nothing but pip."""
