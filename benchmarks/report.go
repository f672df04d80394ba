package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A comparison is one line of a table. A figure of zero was not measured.
type comparison struct {
	work    string
	unit    func(float64) string
	ours    float64
	against string
	theirs  float64
	target  target
}

// A target judges a comparison. The zero value sets none.
type target struct {
	kind  targetKind
	limit float64
}

type targetKind int

const (
	noTarget targetKind = iota
	gain                // theirs/ours is at least the limit
	share               // ours/theirs is at most the limit
	ceiling             // ours is under the limit
)

func (c comparison) ratio() float64 {
	if c.target.kind == share {
		return c.ours / c.theirs
	}
	return c.theirs / c.ours
}

func (c comparison) hasRatio() bool { return c.ours > 0 && c.theirs > 0 }

// judge returns the target in words, and whether it is met.
func (c comparison) judge() (goal, verdict string) {
	met, measured := false, c.hasRatio()
	switch limit := c.target.limit; c.target.kind {
	case noTarget:
		return "", ""
	case gain:
		goal, met = fmt.Sprintf("≥ %g×", limit), c.ratio() >= limit
	case share:
		goal, met = fmt.Sprintf("≤ %g×", limit), c.ratio() <= limit
	case ceiling:
		goal, met, measured = "< "+c.unit(limit), c.ours < limit, c.ours > 0
	}
	switch {
	case !measured:
		return goal, "not measured"
	case met:
		return goal, "met"
	}
	return goal, "**missed**"
}

func writeTable(out io.Writer, title string, table []comparison, judged bool) {
	if len(table) == 0 {
		return
	}
	fmt.Fprintf(out, "\n### %s\n\n| Work | Ours | Against | Its figure | Ratio | Target | Result |\n|---|--:|---|--:|--:|---|---|\n", title)
	for _, c := range table {
		ours, theirs, ratio := "", "", ""
		if c.ours > 0 {
			ours = c.unit(c.ours)
		}
		if c.theirs > 0 {
			theirs = c.unit(c.theirs)
		}
		if c.hasRatio() {
			ratio = threeDigits(c.ratio()) + "×"
		}
		goal, verdict := c.judge()
		if !judged && goal != "" {
			verdict = "not judged"
		}
		fmt.Fprintf(out, "| %s |\n", strings.Join([]string{c.work, ours, c.against, theirs, ratio, goal, verdict}, " | "))
	}
	fmt.Fprintln(out)
}

func writeHeading(out io.Writer, b *bench) {
	fmt.Fprintf(out, "- Hardware: %s.\n- %s on %s/%s, fastest of %d.\n", hardware(), runtime.Version(), runtime.GOOS, runtime.GOARCH, b.repeats)
	for _, p := range allPeers {
		switch {
		case b.has(p):
			fmt.Fprintf(out, "- Peer: %s %s.\n", p.name, b.peers[p].version)
		case slices.Contains(b.skip, p.name):
			fmt.Fprintf(out, "- Skipped: %s, as asked.\n", p.name)
		case p.debian == "":
			fmt.Fprintf(out, "- Skipped: %s is not on the PATH.\n", p.name)
		default:
			fmt.Fprintf(out, "- Skipped: %s is not installed (Debian: %s).\n", p.name, p.debian)
		}
	}
	if b.models == "" {
		fmt.Fprintln(out, "- Skipped: the PRISM models, whose folder -models names.")
	}
}

// hardware describes the machine, in more detail on Linux.
func hardware() string {
	text := fmt.Sprintf("%d cores", runtime.GOMAXPROCS(0))
	if name := systemField("/proc/cpuinfo", "model name"); name != "" {
		text = name + ", " + text
	}
	if kb, err := strconv.ParseFloat(strings.TrimSuffix(systemField("/proc/meminfo", "MemTotal"), " kB"), 64); err == nil {
		text += ", " + megabytes(kb*1024) + " of memory"
	}
	return text
}

func systemField(path, key string) string {
	text, _ := os.ReadFile(path) // a file that is missing has no fields
	if match := regexp.MustCompile(`(?m)^` + key + `\s*:\s*(.*)$`).FindSubmatch(text); match != nil {
		return string(match[1])
	}
	return ""
}

func seconds(s float64) string {
	switch {
	case s < 1e-3:
		return threeDigits(s*1e6) + " µs"
	case s < 1:
		return threeDigits(s*1e3) + " ms"
	}
	return threeDigits(s) + " s"
}

func megabytes(bytes float64) string {
	if bytes < 1e9 {
		return threeDigits(bytes/1e6) + " MB"
	}
	return threeDigits(bytes/1e9) + " GB"
}

func threeDigits(x float64) string {
	if x >= 100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}
