package main

import (
	"context"
	"fmt"
	"strconv"

	"golang.org/x/sys/cpu"
	"gonum.org/v1/gonum/floats"

	"github.com/ergodic/ergodic/internal/linalg/kernel"
)

var productSuite = suite{name: "product", title: "Matrix product on one thread", rows: []row{
	productRow(256, 64),
	productRow(1000, 100),
}}

func productRow(full, quick int) row {
	return row{strconv.Itoa(full), func(ctx context.Context, b *bench) []comparison {
		n := byMode(b, full, quick)
		ours := timeProduct(ctx, b, n)
		s := script{peer: scipy, file: "dgemm.py", args: []string{strconv.Itoa(n), fmt.Sprint(b.budget().Seconds())}}
		theirs := timeOpenBLAS(ctx, b, s, 1, ours.Value)
		unit := func(s float64) string {
			return fmt.Sprintf("%s (%s GFLOP/s)", seconds(s), threeDigits(2*float64(n*n*n)/s/1e9))
		}
		work := fmt.Sprintf("n = %d, %s", n, ours.Detail)
		return []comparison{{work, unit, ours.Seconds, theirs.Detail, theirs.Seconds, target{gain, 1}}}
	}}
}

// pattern fills a matrix with small whole numbers, as peers/dgemm.py does, so
// that products and checksums are exact in any order of summation.
func pattern(n, rowStep, columnStep, period int) kernel.Matrix {
	m := kernel.NewMatrix(n, n)
	for i := range n {
		for j := range n {
			m.Data[i*m.Stride+j] = float64((i*rowStep+j*columnStep)%period + 1)
		}
	}
	return m
}

// timeProduct times C += A·B. The sample's value is a checksum of A·B.
func timeProduct(ctx context.Context, b *bench, n int) sample {
	left, right, weights := pattern(n, 7, 13, 17), pattern(n, 5, 3, 19), pattern(n, 3, 5, 11)
	product, worker := kernel.NewMatrix(n, n), kernel.NewWorker(1)
	worker.MulAdd(product, 1, left, right)
	checksum := floats.Dot(product.Data, weights.Data)
	best := fastest(ctx, b.budget(), func() { worker.MulAdd(product, 1, left, right) })
	return sample{Value: checksum, Seconds: best, Detail: worker.Name()}
}

// timeOpenBLAS returns the fastest of OpenBLAS's own choice of kernel and the
// others that this CPU can run. It often misjudges a CPU newer than itself.
func timeOpenBLAS(ctx context.Context, b *bench, s script, threads int, checksum float64) sample {
	kernels := []string{""}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		kernels = append(kernels, "Haswell", "Zen")
	}
	if cpu.X86.HasAVX512VL && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ {
		kernels = append(kernels, "SkylakeX")
	}
	best := sample{Detail: "OpenBLAS"}
	for _, name := range kernels {
		s.env = []string{"OPENBLAS_NUM_THREADS=" + strconv.Itoa(threads)}
		if name != "" {
			s.env = append(s.env, "OPENBLAS_CORETYPE="+name)
		}
		theirs := b.confirm(ctx, s, 1, checksum)
		switch {
		case !b.has(scipy):
			return best
		case theirs.Detail == "":
			return sample{Detail: "skipped: SciPy does not use OpenBLAS here"}
		case best.Seconds == 0 || theirs.Seconds < best.Seconds:
			best = sample{Seconds: theirs.Seconds, Detail: "OpenBLAS, " + theirs.Detail + " kernel"}
		}
	}
	return best
}
