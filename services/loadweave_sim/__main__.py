from loadweave_sim.cli import script

script()
