package modelfile

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"

	"github.com/ergodic/ergodic"
	"github.com/ergodic/ergodic/internal/base/spelling"
	"github.com/ergodic/ergodic/internal/base/textfile"
)

// typeKey is the key that says which tagged form a group of keys is.
const typeKey = "type"

// A Form is one way of writing the values of a type that has several, such as a
// matrix given by its rows or by the name of a file. Forms are data, so a schema
// can be derived from them: a type is any one of its forms.
type Form struct {
	Target reflect.Type
	// Written is the type as which the value is decoded. It is nil for a file name.
	Written reflect.Type
	// Tag, if not empty, is the value of the key "type" that selects this form.
	Tag string
	// Doc names the form in messages, as in "a list of rows".
	Doc string

	build func(ctx context.Context, written reflect.Value) (reflect.Value, error)
	read  func(context.Context, *textfile.File) (reflect.Value, error)
}

// As lets a T be written as a W, which must be another type. The form is chosen
// by W's outline: a number, a word, a list or a group of keys. The key of an
// [*ergodic.InputError] from build is relative to the value.
func As[T, W any](doc string, build func(W) (T, error)) Form {
	return newForm(doc, func(_ context.Context, w W) (T, error) { return build(w) })
}

func newForm[T, W any](doc string, build func(context.Context, W) (T, error)) Form {
	return Form{Target: reflect.TypeFor[T](), Written: reflect.TypeFor[W](), Doc: doc, build: func(ctx context.Context, written reflect.Value) (reflect.Value, error) {
		w, _ := reflect.TypeAssert[W](written)
		value, err := build(ctx, w)
		return reflect.ValueOf(&value).Elem(), err
	}}
}

// Tagged lets a T be written as {type: tag, ...} with the keys of the struct W.
func Tagged[T, W any](tag string, build func(W) (T, error)) Form {
	return TaggedContext(tag, func(_ context.Context, w W) (T, error) { return build(w) })
}

// TaggedContext is [Tagged] for a value that may take long to build.
func TaggedContext[T, W any](tag string, build func(context.Context, W) (T, error)) Form {
	form := newForm("{type: ...}", build)
	form.Tag = tag
	return form
}

// InFile lets a T be written as the name of a file, relative to the model file.
func InFile[T any](doc string, read func(context.Context, *textfile.File) (T, error)) Form {
	return Form{Target: reflect.TypeFor[T](), Doc: doc, read: func(ctx context.Context, file *textfile.File) (reflect.Value, error) {
		value, err := read(ctx, file)
		return reflect.ValueOf(&value).Elem(), err
	}}
}

func (f Form) fits(n *node) bool {
	written := reflect.String
	if f.Written != nil {
		written = f.Written.Kind()
	}
	switch written {
	case reflect.Struct, reflect.Map:
		return n.kind == mapping
	case reflect.Slice:
		return n.kind == list
	case reflect.String:
		return n.kind == scalar && !n.isNumber()
	}
	return n.kind == scalar && n.isNumber()
}

// isNumber is true of a faulty number too, such as 1e999 or 0,5.
func (n *node) isNumber() bool {
	_, err := textfile.Number(strings.Replace(n.text, ",", ".", 1))
	return !errors.Is(err, textfile.ErrNotNumber)
}

func (d decoder) decodeForm(ctx context.Context, n *node, path string, target reflect.Value) error {
	form, n, err := d.chooseForm(n, path, d.forms[target.Type()])
	if err != nil {
		return err
	}
	var value reflect.Value
	if form.Written == nil {
		value, err = ReadFile(d.file(n.text), func(file *textfile.File) (reflect.Value, error) { return form.read(ctx, file) })
	} else {
		written := reflect.New(form.Written).Elem()
		if err := d.decode(ctx, n, path, written); err != nil {
			return err
		}
		value, err = form.build(ctx, written)
	}
	if input, ok := errors.AsType[*ergodic.InputError](err); ok {
		if input.Key != "" && input.Key[0] != '[' {
			path += "."
		}
		return d.Locate(&ergodic.InputError{Key: path + input.Key, Reason: input.Reason})
	}
	if err != nil {
		return d.errorf(n.line, "%s: %w", path, err)
	}
	target.Set(value)
	return nil
}

// chooseForm also returns the node without the key that made the choice.
func (d decoder) chooseForm(n *node, path string, forms []Form) (Form, *node, error) {
	var docs, tags []string
	var tagged []Form
	for _, form := range forms {
		switch {
		case !form.fits(n):
			docs = append(docs, form.Doc)
		case form.Tag == "":
			return form, n, nil
		default:
			tags, tagged = append(tags, form.Tag), append(tagged, form)
		}
	}
	if tagged == nil {
		return Form{}, nil, d.errorf(n.line, "%s must be %s, not %s", path, strings.Join(slices.Compact(docs), " or "), n.describe())
	}
	at := n.find(typeKey)
	if at < 0 {
		return Form{}, nil, d.errorf(n.line, "%s is missing; add it (one of %s)", join(path, typeKey), strings.Join(tags, ", "))
	}
	tag := n.children[at]
	chosen := slices.Index(tags, canonical(tag.text))
	if chosen < 0 {
		return Form{}, nil, d.errorf(tag.line, "unknown %s %s; %s", join(path, typeKey), tag.describe(), spelling.Suggest(tag.text, tags))
	}
	rest := *n
	rest.children = slices.Delete(slices.Clone(n.children), at, at+1)
	return tagged[chosen], &rest, nil
}

func byTarget(forms []Form) map[reflect.Type][]Form {
	grouped := map[reflect.Type][]Form{}
	for _, form := range forms {
		grouped[form.Target] = append(grouped[form.Target], form)
	}
	return grouped
}
