// Package spelling helps with a word that is not among those known.
package spelling

import (
	"fmt"
	"strings"
)

// Suggest returns the end of a message about an unknown word: the known word
// that was probably meant, or else the first few known words.
func Suggest(word string, known []string) string {
	const longestWord, mostListed = 64, 16
	word = strings.ToLower(word[:min(len(word), longestWord)])
	best, least := "", max(1, len(word)/3)+1
	for _, candidate := range known {
		lower := strings.ToLower(candidate)
		distance := editDistance(word, lower)
		if len(word) > 2 && strings.Contains(lower, word) {
			distance = min(distance, 2)
		}
		if distance < least && distance < len(word) || distance == 0 {
			best, least = candidate, distance
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf("did you mean %q?", best)
	case len(known) > mostListed:
		return "the choices are " + strings.Join(known[:mostListed], ", ") + ", ..."
	}
	return "the choices are " + strings.Join(known, ", ")
}

// editDistance counts the insertions, deletions and changes that turn a into b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
