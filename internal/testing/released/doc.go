// Package released holds the tests that keep the promises of each release: its
// files still open, and its flags, fields, keys and exit codes still work.
//
// Each release has a folder in testdata, which is never edited afterwards.
package released
