package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A peer is a program to compare with. Most run scripts from the peers folder.
type peer struct {
	name    string
	program string
	flags   []string // placed before the script
	probe   []string // arguments that print the version if the peer is usable
	debian  string   // the package that provides it, if any
}

var (
	scipy = &peer{
		name: "scipy", program: "python3", debian: "python3-scipy",
		probe: []string{"-c", "import scipy; print(scipy.__version__)"},
	}
	octave = &peer{
		name: "octave", program: "octave-cli", debian: "octave",
		flags: []string{"--norc", "--no-history", "--quiet"},
		probe: []string{"--norc", "--no-history", "--eval", "disp(version)"},
	}
	simpy = &peer{
		name: "simpy", program: "python3", debian: "python3-simpy3",
		probe: []string{"-c", "import simpy; print(simpy.__version__)"},
	}
	prism = &peer{name: "prism", program: "prism", probe: []string{"-version"}}
	mumps = &peer{
		name: "mumps", program: "sh", debian: "libmumps-seq-dev",
		probe: []string{"-c", `echo MUMPS_VERSION | cc -E -P -include dmumps_c.h - | grep -x '"[0-9.]*"' | tr -d '"' | grep .`},
	}
	allPeers = []*peer{scipy, octave, mumps, simpy, prism}
)

// An installation is a peer as found on this machine.
type installation struct {
	path, version string
}

func (o *options) skipPeer(name string) error {
	var names []string
	for _, p := range allPeers {
		names = append(names, p.name)
	}
	if !slices.Contains(names, name) {
		return fmt.Errorf("the peers are %s", strings.Join(names, ", "))
	}
	o.skip = append(o.skip, name)
	return nil
}

// findPeers tries every folder of the PATH, since the first python3 there is
// often one that cannot see the system's packages.
func findPeers(ctx context.Context, skip []string) map[*peer]installation {
	found := map[*peer]installation{}
	folders := append(filepath.SplitList(os.Getenv("PATH")), "/usr/bin")
	for _, p := range allPeers {
		if slices.Contains(skip, p.name) {
			continue
		}
		for _, folder := range folders {
			if !filepath.IsAbs(folder) {
				continue
			}
			path := filepath.Join(folder, p.program)
			if version, err := exec.CommandContext(ctx, path, p.probe...).Output(); err == nil {
				found[p] = installation{path, strings.TrimPrefix(strings.TrimSpace(string(version)), "PRISM version ")}
				break
			}
		}
	}
	return found
}

func (b *bench) has(p *peer) bool {
	_, ok := b.peers[p]
	return ok
}

// A script is one run of a peer. It prints a [sample] as JSON.
type script struct {
	peer *peer
	file string
	args []string
	env  []string
}

// runScript returns the fastest of several runs of a script.
func (b *bench) runScript(ctx context.Context, s script, repeats int) sample {
	command := slices.Concat([]string{b.peers[s.peer].path}, s.peer.flags,
		[]string{filepath.Join(b.dir, "peers", s.file)}, s.args)
	cost := measureProcess(ctx, repeats, s.env, command)
	result := sample{process: cost}
	if err := json.Unmarshal(cost.Output, &result); err != nil {
		check(fmt.Errorf("%s printed %q: %w", s.file, cost.Output, err))
	}
	return result
}

// spluScript solves a workload with SciPy, repeating the solve for the budget.
func spluScript(w workload, budget time.Duration) script {
	return script{peer: scipy, file: "splu.py",
		args: []string{w.generator, w.reward, strconv.Itoa(w.anchor), fmt.Sprint(budget.Seconds())}}
}

// mumpsScript solves a workload with MUMPS. Approximate minimum fill is its fastest ordering on lattices.
func mumpsScript(w workload) script {
	const minimumFill = "2"
	return script{peer: mumps, file: "mumps.sh", args: []string{w.generator, w.reward, strconv.Itoa(w.anchor), minimumFill}}
}

// backslashScript solves a workload with Octave.
func backslashScript(w workload) script {
	return script{peer: octave, file: "backslash.m", args: []string{w.generator, w.reward, strconv.Itoa(w.anchor)}}
}

// confirm runs a script and fails unless its answer is ours. It returns the
// zero sample if the peer is skipped.
func (b *bench) confirm(ctx context.Context, s script, repeats int, ours float64) sample {
	if !b.has(s.peer) {
		return sample{}
	}
	theirs := b.runScript(ctx, s, repeats)
	return must(theirs, agree(ours, theirs.Value, s.peer.name))
}
