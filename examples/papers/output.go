package main

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/ergodic/ergodic/internal/app/plot"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

func (l *lab) write(name string, fill func(io.Writer) error) {
	if l.ctx.Err() != nil {
		return
	}
	path := filepath.Join(l.folder, l.paper+"-"+name)
	err := textfile.Write(path, fill)
	if err == nil {
		_, err = fmt.Fprintln(l.progress, path)
	}
	if err != nil {
		l.fail(err)
	}
}

func (l *lab) table(name string, rows [][]string) {
	l.write(name+".csv", func(out io.Writer) error { return csv.NewWriter(out).WriteAll(rows) })
}

func digits(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}

func panel(title, x, y string, all ...plot.Series) plot.Curves {
	return plot.Curves{Title: title, X: plot.Axis{Label: x}, Y: plot.Axis{Label: y}, Series: all}
}

// figure writes the picture, and its numbers as CSV.
func (l *lab) figure(number int, panels ...plot.Panel) {
	name := fmt.Sprintf("figure-%d", number)
	l.write(name+string(l.format), func(out io.Writer) error { return plot.Figure{Panels: panels}.Write(out, l.format) })
	rows := [][]string{{"panel", "series", "x_name", "x", "name", "value", "error"}}
	for _, p := range panels {
		switch p := p.(type) {
		case plot.Curves:
			for _, s := range p.Series {
				for _, at := range s.Points {
					rows = append(rows, []string{p.Title, s.Name, p.X.Label, digits(at.X), p.Y.Label, digits(at.Y), digits(at.YError)})
				}
			}
		case plot.Heat:
			for i, value := range p.Values {
				rows = append(rows, []string{p.Title, p.Y.Label + " = " + digits(p.Ys[i%len(p.Ys)]), p.X.Label, digits(p.Xs[i/len(p.Ys)]), p.Z.Label, digits(value), ""})
			}
		}
	}
	l.table(name, rows)
}

// A comparison sets a published value beside ours.
type comparison struct {
	what, printed, ours string
	agrees              bool
}

// compare counts a value as reproduced if ours rounds to it.
func (l *lab) compare(what, printed string, ours float64) {
	_, decimals, _ := strings.Cut(printed, ".")
	agrees := strconv.FormatFloat(ours, 'f', len(decimals), 64) == printed
	l.comparisons = append(l.comparisons, comparison{what, printed, strconv.FormatFloat(ours, 'g', 6, 64), agrees})
}

func (l *lab) writeComparisons() {
	if len(l.comparisons) == 0 {
		return
	}
	rows := [][]string{{"what", "printed", "ours", "reproduced"}}
	for _, c := range l.comparisons {
		rows = append(rows, []string{c.what, c.printed, c.ours, strconv.FormatBool(c.agrees)})
	}
	l.table("values", rows)
}
