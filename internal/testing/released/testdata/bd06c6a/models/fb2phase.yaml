model: fb2phase
# One server that runs at 60% speed when it has a single job.
arrival_rate: 2.5
foreground_rate: 5            # at speed 1
background_rate: 1
background_probability: 0.1   # that a job has a second phase
speeds: [0, 0.6, 1]           # with 0, 1, and 2 or more jobs
power_exponent: 2
cost: {holding: 1, energy: 20}
