"""Days of rolling replans, on forecasts that are wrong, carried out by homes that check their own limits."""

from loadweave_sim.week.replans import Replan, Week, simulate_week

__all__ = ["Replan", "Week", "simulate_week"]
