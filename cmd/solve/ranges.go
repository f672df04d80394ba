package main

import (
	"regexp"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/ergodic/ergodic/internal/format/modelfile"
)

var (
	rangeAssignment = regexp.MustCompile(`^([^=]+=[-+.\deE/]+)((?::[-+.\deE/]+){1,2})$`)
	plainWord       = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
)

// adviseOnRanges gives the command to type if --const has a range, as it may in PRISM.
// Otherwise it returns nil.
func adviseOnRanges(typed *cobra.Command, path string, args []string) error {
	command := sweepCommand(new(job))
	if typed.Name() == "optimize" {
		command = optimizeCommand(new(job))
	}
	words, first := []string{"solve", command.Name(), path}, ""
	flags := command.Flags()
	flags.ParseErrorsAllowlist.UnknownFlags = true
	_ = flags.ParseAll(args, func(flag *pflag.Flag, value string) error { // they have been parsed once
		switch {
		case flag.Name == "set":
			for _, assignment := range modelfile.SplitOutsideBrackets(value) {
				parts := rangeAssignment.FindStringSubmatch(strings.ReplaceAll(assignment, " ", ""))
				if parts == nil {
					words = append(words, "--const", assignment)
					continue
				}
				if first == "" {
					first = parts[0]
				}
				if command.Name() == "sweep" && strings.Count(parts[2], ":") == 1 { // a real constant needs its step
					parts[1] += ":1"
				}
				words = append(words, "--vary", parts[1]+parts[2])
			}
		case flag.NoOptDefVal == "":
			words = append(words, "--"+flag.Name, value)
		case value == flag.NoOptDefVal:
			words = append(words, "--"+flag.Name)
		}
		return nil
	})
	if first == "" {
		return nil
	}
	for i, word := range words {
		if !plainWord.MatchString(word) {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return usagef("%s is a range, and --const and --set take single values; run: %s", first, strings.Join(words, " "))
}
