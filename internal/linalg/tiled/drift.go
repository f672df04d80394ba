package tiled

import "cmp"

// Drift returns the share of the jumps that lead to a later state, less the share that lead to an earlier
// one: among those between blocks, and among those within. It takes all states as equally likely.
func (s *Sweeper) Drift() (across, within float64) {
	const sampled = 1 << 16 // transitions, which give two digits
	stride, k := int(s.Transitions()/sampled)|1, 0
	var net, total [2]float64
	for b, links := range s.Links {
		for _, l := range links {
			t := &s.Tiles[l.Tile]
			for ; k < len(t.From); k += stride {
				kind, step := 0, l.To-int32(b)
				if step == 0 {
					kind, step = 1, t.To[k]-t.From[k]
				}
				if step != 0 {
					chance := l.Factor * t.Rate[k] * s.Stay(int32(b), t.From[k])
					net[kind], total[kind] = net[kind]+chance*float64(min(max(step, -1), 1)), total[kind]+chance
				}
			}
			k -= len(t.From)
		}
	}
	return net[0] / cmp.Or(total[0], 1), net[1] / cmp.Or(total[1], 1)
}
