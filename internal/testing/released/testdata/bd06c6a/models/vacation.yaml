model: vacation
# A mobile station whose sleep window doubles, from 2 frames up to 1024.
arrival_rate: 0.1
service: {type: exponential, mean: 1}
window: {initial: 2, factor: 2, exponent: 9, shape: 1}
listen: 1
warmup: 1
power: {high: 1, low: 0.2, listen: 0.2, sleep: 0}
percentiles: [95, 99]
