package main

import (
	"github.com/spf13/cobra"
)

// addCompletions tells shells the words that flags take, for a command and those under it.
func addCompletions(command *cobra.Command) {
	for flag, words := range map[string][]string{"method": methods, "plot-kind": plotKinds, "plot-log": {"x", "y", "z"}} {
		// This fails only where the command lacks the flag.
		_ = command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
	}
	for _, sub := range command.Commands() {
		addCompletions(sub)
	}
}

// completionCommand replaces cobra's own, which takes a misspelt shell for a request for help.
func completionCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "completion SHELL",
		Short:     "Print the completion script for bash, zsh, fish or powershell",
		Example:   "  source <(solve completion bash)",
		ValidArgs: []string{"bash", "zsh", "fish", "powershell"},
		RunE: func(command *cobra.Command, args []string) error {
			root, out := command.Root(), command.OutOrStdout()
			if len(args) == 1 {
				switch args[0] {
				case "bash":
					return root.GenBashCompletionV2(out, true)
				case "zsh":
					return root.GenZshCompletion(out)
				case "fish":
					return root.GenFishCompletion(out, true)
				case "powershell":
					return root.GenPowerShellCompletionWithDesc(out)
				}
			}
			return usagef("name one shell: bash, zsh, fish or powershell")
		},
	}
}
