model: farm
# A primary that stays on, and a secondary that switches off and takes 2 to start.
arrival_rate: 1.2
size: {type: exponential, mean: 1}
discipline: lcfs
policy: lookahead
base_policy: sita-e
energy_weight: 0
servers:
  - {speed: 1, power: 1, switch_off: never}
  - {speed: 1, power: 1, switch_off: instant, setup: 2}
