model: sleep
# A server that suspends as soon as it is idle, fed with batches of heavy-tailed jobs.
arrival_rate: 0.25            # of batches
batch: {type: geometric, mean: 2}
service: {type: lomax, shape: 2.5, scale: 1.5}
discipline: las
idle_timer: 0
sleep_states:
  suspend: {power: 15, setup: 10}
  off: {power: 0, setup: 100}
policy:
  - {state: suspend, threshold: 1}
power: {busy: 200, idle: 120, setup: 200}
cost: {delay: 1, energy: 0.75}
sizes: [0.25, 1]
