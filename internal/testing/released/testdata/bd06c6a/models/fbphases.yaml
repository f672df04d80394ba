model: fbphases
# Three phases of service, each with a queue of lower priority than the one before.
arrival_rate: 1
rates: [5, 1, 0.5]
continue_probabilities: [0.1, 0.5]
