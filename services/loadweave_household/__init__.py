"""The household: devices, the two solvers, the agent and the gateway."""
