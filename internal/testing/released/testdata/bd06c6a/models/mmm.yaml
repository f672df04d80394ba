model: mmm
# Ten servers that all switch off when three jobs are left.
servers: 10
threshold: 3
arrival_rate: 5
foreground_rate: 1            # at one server
background_rate: 0.2
background_probability: 0.1   # that a job has a second phase
cost: {holding: 1, energy: 0.5}
