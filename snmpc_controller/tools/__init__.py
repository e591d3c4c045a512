"""The tools: simulation, bags, identification, tuning, studies, reports and the command line. None drives the car."""
