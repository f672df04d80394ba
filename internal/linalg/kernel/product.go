package kernel

import (
	"unsafe"

	"github.com/ergodic/ergodic/internal/base/parallel"
)

const (
	depthBlock   = 256     // so that a tile's rows of A stay in any first-level cache
	packingRows  = 48      // fewer rows of C do not repay packing B
	packingArea  = 64 * 64 // nor does a B so small that it fits the first level
	threadedWork = 1 << 23 // multiplications that repay starting a goroutine
)

// MulAdd sets C += alpha·A·B. C must not overlap A or B.
func (w *Worker) MulAdd(c Matrix, alpha float64, a, b Matrix) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows {
		panic("kernel: the shapes of a product do not match")
	}
	work := c.Rows * c.Cols * a.Cols
	switch {
	case work == 0:
	case b.Rows*b.Cols <= packingArea:
		w.mulBlock(&c, alpha, &a, &b.Data[0], b.Stride, w.tileCols)
	case w.threads == 1 || work < 2*threadedWork:
		w.mulBlocked(0, c, alpha, a, b)
	default:
		w.mulThreaded(min(w.threads, work/threadedWork), c, alpha, a, b)
	}
}

// mulThreaded gives each thread a band of C, cut across its longer side.
func (w *Worker) mulThreaded(threads int, c Matrix, alpha float64, a, b Matrix) {
	var group parallel.Group
	for t := range threads {
		c, a, b := c, a, b
		if c.Rows > c.Cols {
			first, end := c.Rows*t/threads, c.Rows*(t+1)/threads
			c, a = c.Block(first, 0, end-first, c.Cols), a.Block(first, 0, end-first, a.Cols)
		} else {
			first, end := c.Cols*t/threads, c.Cols*(t+1)/threads
			c, b = c.Block(0, first, c.Rows, end-first), b.Block(0, first, b.Rows, end-first)
		}
		if t == threads-1 {
			w.mulBlocked(t, c, alpha, a, b)
		} else {
			group.Go(func() { w.mulBlocked(t, c, alpha, a, b) })
		}
	}
	group.Wait()
}

// mulBlocked cuts B into blocks that fit the cache.
func (w *Worker) mulBlocked(thread int, c Matrix, alpha float64, a, b Matrix) {
	blocks := (b.Rows + depthBlock - 1) / depthBlock
	depth := (b.Rows + blocks - 1) / blocks
	width := w.blockWidth(depth)
	for k := 0; k < b.Rows; k += depth {
		ak := a.Block(0, k, a.Rows, min(depth, b.Rows-k))
		for j := 0; j < b.Cols && !w.Stopped(); j += width {
			cj := c.Block(0, j, c.Rows, min(width, b.Cols-j))
			block := b.Block(k, j, ak.Cols, cj.Cols)
			if c.Rows < packingRows {
				w.mulBlock(&cj, alpha, &ak, &block.Data[0], b.Stride, w.tileCols)
			} else {
				w.mulBlock(&cj, alpha, &ak, w.pack(thread, block), w.tileCols, block.Rows*w.tileCols)
			}
		}
	}
}

func (w *Worker) mulBlock(c *Matrix, alpha float64, a *Matrix, b *float64, ldb, panel int) {
	for i := 0; i < c.Rows; i += w.tileRows {
		w.mulRows(min(w.tileRows, c.Rows-i), c.Cols, a.Cols, alpha,
			&a.Data[i*a.Stride], a.Stride, b, ldb, panel, &c.Data[i*c.Stride], c.Stride)
	}
}

// pack copies b into consecutive panels that start on a cache line.
func (w *Worker) pack(thread int, b Matrix) *float64 {
	const line = 8
	width := w.tileCols
	if need := b.Rows*(b.Cols+width) + line; len(w.packed[thread]) < need {
		w.packed[thread] = make([]float64, min(2*need, need+secondCache()/16))
	}
	packed := w.packed[thread]
	packed = packed[-uintptr(unsafe.Pointer(&packed[0]))/8%line:]
	whole := b.Cols / width * width
	for k := range b.Rows {
		row := b.Data[k*b.Stride:][:b.Cols]
		for j := 0; j < whole; j += width {
			to, from := packed[j*b.Rows+k*width:][:width], row[j:][:width]
			for ; len(to) >= 4 && len(from) >= 4; to, from = to[4:], from[4:] { // a call to copy would take longer than these
				to[0], to[1], to[2], to[3] = from[0], from[1], from[2], from[3]
			}
		}
		if whole < b.Cols {
			copy(packed[whole*b.Rows+k*width:], row[whole:])
		}
	}
	return &packed[0]
}
