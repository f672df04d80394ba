model: qbd
# A chain of levels that all have the same phases. This one is the M/E2/1 queue.
# A block is a list of rows, a number, or the name of a CSV or Matrix Market file.
up: [[0.9, 0], [0, 0.9]]        # rates to the level above
local: [[-2.9, 2], [0, -2.9]]   # within a level. The diagonal may be left 0
down: [[0, 0], [2, 0]]          # to the level below
boundary:                       # optional: level 0, or a list of the first levels
  local: -0.9
  up: [[0.9, 0]]                # into the next level
  down: [[0], [2]]              # back from the next level
