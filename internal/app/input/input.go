package main

import (
	"context"
	"crypto/sha256"
	"fmt"
	"hash"

	"github.com/spf13/cobra"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/app/catalog"
	"github.com/ergodic/ergodic/internal/base/textfile"
	"github.com/ergodic/ergodic/internal/format/matrixfile"
	"github.com/ergodic/ergodic/prism"
)

// A fileFamily is a model file whose parameters can be set.
type fileFamily struct {
	name   string
	family ergodic.Family
	// locate adds a place in the file to an error from one of the models.
	locate func(error) error
	// digest starts a hash with all that the models depend on.
	digest func() hash.Hash
}

// familyRunner is [options.runner] for a command that varies parameters. Errors
// blame the setter for the values that it gives them.
func (o *options) familyRunner(setter string, act func(context.Context, *job, fileFamily) error) func(*cobra.Command, []string) error {
	return o.asJob(func(ctx context.Context, j *job) error {
		j.stage("reading " + j.path)
		f, err := j.loadFamily(ctx, setter)
		if err != nil {
			return err
		}
		j.stage("solving")
		return act(ctx, j, f)
	})
}

func (j *job) loadFamily(ctx context.Context, setter string) (fileFamily, error) {
	file, err := textfile.Open(j.path)
	if err != nil {
		return fileFamily{}, err
	}
	defer j.finish(file)
	switch {
	case isPRISM(file):
		source, options, err := j.readPRISM(file)
		if err != nil {
			return fileFamily{}, err
		}
		family, err := prism.NewFamily(source, options)
		return fileFamily{"prism", family, func(err error) error { return err }, func() hash.Hash { return digestPRISM(source, options) }}, err
	case len(j.properties)+len(j.propertyFiles) > 0:
		return fileFamily{}, usagef("--prop and --props are for PRISM files, and %s is not one", j.path)
	case matrixfile.Recognise(file):
		return fileFamily{}, usagef("%s is a matrix, which has no parameters to vary; use a PRISM file or a built-in model", j.path)
	}
	document, err := j.readModel(file)
	if err != nil {
		return fileFamily{}, err
	}
	name, family, err := catalog.Family(ctx, document.SetBy(setter))
	j.warn(document.Warnings())
	return fileFamily{name, family, document.Locate, func() hash.Hash {
		digest := sha256.New()
		document.Digest(digest)
		return digest
	}}, err
}

func digestPRISM(source prism.Source, options prism.Options) hash.Hash {
	digest := sha256.New()
	fmt.Fprintf(digest, "%q %q", source.Text, options.Constants)
	for _, properties := range options.Properties {
		fmt.Fprintf(digest, " %q", properties.Text)
	}
	return digest
}
