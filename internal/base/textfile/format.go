package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// A Format is how a file's bytes are laid out.
type Format int

// The formats that some reader takes. A zip archive may be a workbook, or hold NumPy arrays.
const (
	Text Format = iota
	NumPy
	Zip
)

const asCSV = "save the table as CSV"

// binaryFormats are known by their first bytes. Those with no format are only named in a refusal.
var binaryFormats = []struct {
	mark, name, advice string
	format             Format
}{
	{"\x93NUMPY", "a NumPy array", "only matrices, blocks, rewards and times can be", NumPy},
	{"PK\x03\x04", "a workbook or an archive", "only matrices, blocks, rewards and times can be", Zip},
	{mark: "\xd0\xcf\x11\xe0", name: "an old Excel workbook (.xls), or one with a password", advice: "save it as .xlsx or CSV"},
	{mark: "PAR1\x15", name: "a Parquet file", advice: asCSV},
	{mark: "ARROW1", name: "a Feather or Arrow file", advice: asCSV},
	{mark: "\x89HDF", name: "an HDF5 file", advice: asCSV},
	{mark: "MATLAB 5.0 MAT", name: "a MATLAB .mat file", advice: "save the matrix with writematrix, or in Matrix Market format"},
	{mark: "MATLAB 7.3 MAT", name: "a MATLAB .mat file", advice: "save the matrix with writematrix, or in Matrix Market format"},
	{mark: "Octave-1-", name: "a binary file from Octave", advice: "use save -text"},
	{mark: "\x80\x02", name: "a Python pickle", advice: asCSV + ", .npy or .npz"},
	{mark: "\x80\x03", name: "a Python pickle", advice: asCSV + ", .npy or .npz"},
	{mark: "\x80\x04", name: "a Python pickle", advice: asCSV + ", .npy or .npz"},
	{mark: "\x80\x05", name: "a Python pickle", advice: asCSV + ", .npy or .npz"},
	{mark: "X\n\x00\x00", name: "an R data file (.rds)", advice: "use write.csv"},
	{mark: "RDX2\n", name: "an R workspace (.RData)", advice: "use write.csv"},
	{mark: "RDX3\n", name: "an R workspace (.RData)", advice: "use write.csv"},
	{mark: "$FL2@", name: "an SPSS file", advice: asCSV},
	{mark: "<stata_dta>", name: "a Stata file", advice: asCSV},
	{mark: "SQLite format 3", name: "an SQLite database", advice: asCSV},
	{mark: "%PDF-", name: "a PDF document", advice: asCSV},
	{mark: "\x89PNG", name: "a PNG picture", advice: asCSV},
	{mark: "\xff\xd8\xff", name: "a JPEG picture", advice: asCSV},
	{mark: "\x28\xb5\x2f\xfd", name: "compressed by zstd", advice: "unpack it, or use gzip"},
	{mark: "BZh91AY", name: "compressed by bzip2", advice: "unpack it, or use gzip"},
	{mark: "\xfd7zXZ", name: "compressed by xz", advice: "unpack it, or use gzip"},
	{mark: "7z\xbc\xaf", name: "a 7-Zip archive", advice: "unpack it"},
	{mark: "\xff\xfe\x00\x00", name: "in UTF-32", advice: "save it as UTF-8"},
	{mark: "\x00\x00\xfe\xff", name: "in UTF-32", advice: "save it as UTF-8"},
}

// recognise returns the format of a file that starts so and, unless it is text, why it is not.
func recognise(head []byte) (Format, error) {
	for _, f := range binaryFormats {
		if bytes.HasPrefix(head, []byte(f.mark)) {
			return f.format, fmt.Errorf("it is %s; %s", f.name, f.advice)
		}
	}
	return Text, nil
}

// Bytes returns the whole of a file that is not text, or fails if it has more than limit bytes.
func (f *File) Bytes(limit int64) ([]byte, error) {
	if f.Format == Text {
		return nil, errors.New("textfile: a text file has no raw bytes")
	}
	return f.readAll(f.raw, limit)
}

func (f *File) readAll(source io.Reader, limit int64) ([]byte, error) {
	var buffer bytes.Buffer
	buffer.Grow(int(min(f.Size, limit)) + bytes.MinRead)
	if _, err := buffer.ReadFrom(io.LimitReader(source, limit+1)); err != nil {
		return nil, f.ReadError(err)
	}
	if int64(buffer.Len()) > limit {
		return nil, f.Errorf(0, "is longer than the %d MiB allowed for this kind of file", limit>>20)
	}
	return buffer.Bytes(), nil
}
