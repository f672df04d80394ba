package matrixfile

import (
	"context"
	"slices"
	"strings"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// A splitter cuts text into rows of cells. Package encoding/csv either refuses a stray quote or lets
// it swallow the lines that follow. Here a quote that does not enclose a cell is an ordinary character.
type splitter struct {
	file      *textfile.File
	text      string // what is left
	delimiter byte
	line      int
	width     int // of the last row
}

// longestQuote limits the search for a closing quote, which would otherwise take quadratic time.
const longestQuote = 1 << 14

func split(ctx context.Context, file *textfile.File, text string, delimiter byte) (rows []row, err error) {
	if delimiter == ' ' {
		text = strings.ReplaceAll(text, "\t", " ")
	}
	p := splitter{file: file, text: text, delimiter: delimiter}
	for p.text != "" && ctx.Err() == nil {
		r, err := p.row()
		if err != nil {
			return nil, err
		}
		rows = append(rows, r)
	}
	return rows, ctx.Err()
}

func (p *splitter) row() (row, error) {
	p.line++
	r := row{line: p.line, cells: make([]string, 0, p.width)}
	comment := strings.HasPrefix(strings.TrimLeft(p.text, " "), "#")
	for {
		p.text = strings.TrimLeft(p.text, " ")
		cell, length := p.quoted()
		if inner := strings.Count(cell, "\n"); length > 0 && inner > 0 && comment {
			length = 0
		} else if length > 0 && inner > 0 {
			if p.holdsRows(cell, len(r.cells)) {
				return r, p.file.Errorf(p.line, "a quote opens here and closes on line %d, which would hide the rows between; remove it, or close it", p.line+inner)
			}
			p.line += inner
		}
		if r.quoted = r.quoted || length > 0 && len(r.cells) == 0; length == 0 {
			length = p.endOfCell(0)
			cell = p.text[:length]
		}
		r.cells, p.text = append(r.cells, strings.TrimSpace(cell)), p.text[length:]
		last := p.text == "" || p.text[0] == '\n'
		if p.text = p.text[min(1, len(p.text)):]; last {
			break
		}
	}
	if p.delimiter == ' ' && len(r.cells) > 1 && r.cells[len(r.cells)-1] == "" {
		r.cells = r.cells[:len(r.cells)-1]
	}
	if !comment && len(r.cells) > 1 {
		p.width = len(r.cells)
	}
	return r, nil
}

func (p *splitter) endOfCell(from int) int {
	for from < len(p.text) && p.text[from] != p.delimiter && p.text[from] != '\n' {
		from++
	}
	return from
}

// quoted returns the content and the length of a cell in quotes, or a length of 0 if it is not one.
// A quote within it is doubled or, as R writes it, follows a backslash.
func (p *splitter) quoted() (content string, length int) {
	if !strings.HasPrefix(p.text, `"`) {
		return "", 0
	}
	for _, escaped := range [...]string{`""`, `\"`} {
		for i := 1; i < min(len(p.text), longestQuote); i++ {
			if strings.HasPrefix(p.text[i:], escaped) {
				i++
			} else if p.text[i] == '"' {
				if end := p.endOfCell(i); strings.TrimSpace(p.text[i+1:end]) == "" {
					return strings.ReplaceAll(p.text[1:i], escaped, `"`), end
				}
				break
			}
		}
	}
	if end := p.endOfCell(0); end > 2 && p.text[end-1] == '"' {
		return p.text[1 : end-1], end
	}
	return "", 0
}

// holdsRows reports that a later line of a quoted cell in some column looks like a row of the table.
func (p *splitter) holdsRows(cell string, column int) bool {
	lines := strings.Split(cell, "\n")[1:]
	for i, line := range lines {
		cells := strings.Split(line, string(p.delimiter))
		for k := range cells {
			cells[k] = strings.TrimSpace(cells[k])
		}
		numeric := slices.ContainsFunc(cells, isNumber)
		if i == len(lines)-1 && column > 0 && len(cells) == column+1 && (numeric || column+1 < p.width) || numeric && len(cells) >= max(p.width, column+1)-1 && len(cells) > min(p.width, 2)-1 {
			return true
		}
	}
	return false
}

// findDelimiter picks the separator that most of the last lines have, since a
// title may contain any. A comma loses ties because it may be a decimal mark.
func findDelimiter(text string) byte {
	const candidates = ";\t|,"
	var votes [len(candidates)]int
	sampled, all := 0, text
	for _, skipped := range [...]string{"#`", "`"} { // every state's name may start with #
		for text = all; sampled < sampleLines && text != ""; {
			start := strings.LastIndexByte(text, '\n')
			line := strings.TrimSpace(text[start+1:])
			text = text[:max(start, 0)]
			if line == "" || strings.IndexByte(skipped, line[0]) >= 0 {
				continue
			}
			sampled++
			var unquoted strings.Builder
			parts := strings.Split(line, `"`)
			for i, part := range parts {
				if i%2 == 0 || len(parts)%2 == 0 {
					unquoted.WriteString(part)
				}
			}
			for i, c := range candidates {
				if strings.ContainsRune(unquoted.String(), c) {
					votes[i]++
				}
			}
		}
		if sampled > 0 {
			break
		}
	}
	most := slices.Max(votes[:])
	for i := range candidates {
		if 3*votes[i] > sampled && 2*votes[i] > most {
			return candidates[i]
		}
	}
	return ' '
}
