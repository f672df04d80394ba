package matrixfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"codeberg.org/sbinet/npyio/npy"

	"github.com/ergodic/ergodic/internal/base/textfile"
)

// An ndarray is the content of a .npy file.
type ndarray struct {
	shape     []int
	byColumns bool
	values    []float64
}

func readAs[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32 | uint64 | float32 | float64](r *npy.Reader, count int) ([]float64, error) {
	stored, values := make([]T, count), make([]float64, count)
	err := r.Read(&stored)
	for i := range values {
		values[i] = float64(stored[i])
	}
	return values, err
}

var numberTypes = map[string]func(*npy.Reader, int) ([]float64, error){
	"i1": readAs[int8], "i2": readAs[int16], "i4": readAs[int32], "i8": readAs[int64],
	"u1": readAs[uint8], "u2": readAs[uint16], "u4": readAs[uint32], "u8": readAs[uint64], "f4": readAs[float32], "f8": readAs[float64],
}

func readNDArray(file *textfile.File, data []byte) (a ndarray, err error) {
	defer refuseDamage(file, "NumPy array", &err)
	const version, headerLength = 6, 8 // their places; the library would trust any length
	if data[version] > 1 && int(binary.LittleEndian.Uint32(data[headerLength:])) > len(data) {
		return a, file.Errorf(0, "the NumPy array is cut short")
	}
	rest := bytes.NewReader(data)
	r, err := npy.NewReader(rest)
	if err != nil {
		return a, file.Errorf(0, "the NumPy array is damaged, or not one of plain numbers: %w", err)
	}
	kind := strings.TrimLeft(strings.Trim(r.Header.Descr.Type, "'"), "<>|=")
	read := numberTypes[kind]
	if read == nil {
		return a, file.Errorf(0, "the array has the type %.40s; save it with astype(float)", r.Header.Descr.Type)
	}
	a.shape, a.byColumns = r.Header.Descr.Shape, r.Header.Descr.Fortran
	size, _ := strconv.Atoi(kind[1:])
	count := 1
	for _, length := range a.shape {
		if length < 0 || length > 0 && count > rest.Len()/size/length {
			return a, file.Errorf(0, "the NumPy array is cut short")
		}
		count *= length
	}
	if count == 0 {
		return a, nil
	}
	if a.values, err = read(r, count); err != nil {
		return a, file.Errorf(0, "the NumPy array is damaged: %w", err)
	}
	for i, value := range a.values {
		if size := math.Abs(value); !(size <= math.MaxFloat64) || 0 < size && size < 0x1p-1022 {
			return a, file.Errorf(0, "entry %d of the array is %g; numbers must be finite, and 0 or above about 1e-308 in size", i+1, value)
		}
	}
	return a, nil
}

// readDense takes a vector for a column.
func readDense(file *textfile.File, data []byte) (*grid, error) {
	a, err := readNDArray(file, data)
	if err != nil {
		return nil, err
	}
	if len(a.shape) > 2 || len(a.values) == 0 {
		return nil, file.Errorf(0, "the array has the shape %v; it must be a vector or a matrix, and not empty", a.shape)
	}
	shape := append(slices.Clip(a.shape), 1, 1)
	g := &grid{rows: shape[0], columns: shape[1]}
	for k, value := range a.values {
		if a.byColumns {
			g.add(k%g.rows, k/g.rows, value)
		} else {
			g.add(k/g.columns, k%g.columns, value)
		}
	}
	return g, nil
}

// An npz is an archive of arrays. Its first error stops all further reading.
type npz struct {
	file    *textfile.File
	archive *zip.Reader
	err     error
}

func (z *npz) bytes(name string) []byte {
	at := slices.IndexFunc(z.archive.File, func(f *zip.File) bool { return f.Name == name })
	if z.err != nil || at < 0 || z.archive.File[at].UncompressedSize64 > maxBinaryBytes {
		z.fail("its %s is missing or too large", name)
		return nil
	}
	var data []byte
	member, err := z.archive.File[at].Open()
	if err == nil {
		data, err = io.ReadAll(member)
	}
	if err != nil {
		z.fail("its %s cannot be unpacked", name)
	}
	return data
}

func (z *npz) fail(format, name string) {
	if z.err == nil {
		z.err = z.file.Errorf(0, "the archive is damaged: "+format, name)
	}
}

func (z *npz) array(name string) (a ndarray) {
	if data := z.bytes(name + ".npy"); z.err == nil {
		a, z.err = readNDArray(z.file, data)
	}
	return a
}

// indices returns an array of some length whose entries are whole numbers from 0 to a limit.
func (z *npz) indices(name string, count, most int) []float64 {
	values := z.array(name).values
	if len(values) != count || slices.ContainsFunc(values, func(x float64) bool { return x < 0 || x > float64(most) || x != math.Trunc(x) }) {
		z.fail("its %s do not fit its shape", name)
		return nil
	}
	return values
}

// readArrays reads what scipy.sparse.save_npz wrote, or the one array of numpy.savez.
func readArrays(file *textfile.File, archive *zip.Reader) (*grid, error) {
	z := &npz{file: file, archive: archive}
	var names []string
	for _, member := range archive.File {
		names = append(names, strings.TrimSuffix(member.Name, ".npy"))
	}
	if len(names) == 1 {
		if data := z.bytes(archive.File[0].Name); z.err == nil {
			return readDense(file, data)
		}
		return nil, z.err
	}
	if !slices.Contains(names, "format") {
		return nil, file.Errorf(0, "the archive has several arrays (%.80s); save the one to be read alone", strings.Join(names, ", "))
	}
	format := bytes.ReplaceAll(z.bytes("format.npy"), []byte{0}, nil) // a string of bytes or of code points
	shape, data := z.indices("shape", 2, math.MaxInt32), z.array("data")
	if z.err != nil {
		return nil, z.err
	}
	g := &grid{rows: int(shape[0]), columns: int(shape[1])}
	if g.rows == 0 || g.columns == 0 {
		return nil, file.Errorf(0, "the matrix is empty")
	}
	switch layout := string(format[max(len(format)-3, 0):]); layout {
	case "csr":
		z.compressed(g.rows, g.columns, data.values, g.add)
	case "csc":
		z.compressed(g.columns, g.rows, data.values, func(j, i int, value float64) { g.add(i, j, value) })
	case "coo":
		rows, columns := z.indices("row", len(data.values), g.rows-1), z.indices("col", len(data.values), g.columns-1)
		for k := 0; k < len(data.values) && z.err == nil; k++ {
			g.add(int(rows[k]), int(columns[k]), data.values[k])
		}
	case "dia":
		z.diagonals(g, data)
	default:
		return nil, file.Errorf(0, "the sparse format %q is not read; save the matrix with tocsr()", layout)
	}
	return g, z.err
}

func (z *npz) compressed(outer, inner int, values []float64, add func(outer, inner int, value float64)) {
	starts, indices := z.indices("indptr", outer+1, len(values)), z.indices("indices", len(values), inner-1)
	if !slices.IsSorted(starts) {
		z.fail("its %s fall", "indptr")
	}
	for i := 0; i < outer && z.err == nil; i++ {
		for k := int(starts[i]); k < int(starts[i+1]); k++ {
			add(i, int(indices[k]), values[k])
		}
	}
}

// diagonals reads a row of values for each offset, in which an entry stands at its column.
func (z *npz) diagonals(g *grid, data ndarray) {
	offsets := z.array("offsets").values
	if len(data.shape) != 2 || data.shape[0] != len(offsets) {
		z.fail("its %s do not fit its data", "offsets")
		return
	}
	for k, value := range data.values {
		diagonal, j := k/data.shape[1], k%data.shape[1]
		if data.byColumns {
			diagonal, j = k%len(offsets), k/len(offsets)
		}
		if i := float64(j) - offsets[diagonal]; i >= 0 && i < float64(g.rows) && j < g.columns {
			g.add(int(i), j, value)
		}
	}
}
