package vtu

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

type numberKind int

const (
	signed numberKind = iota
	unsigned
	floating
)

type numberType struct {
	kind  numberKind
	bytes int
}

var numberTypes = map[string]numberType{
	"Int8": {signed, 1}, "Int16": {signed, 2}, "Int32": {signed, 4}, "Int64": {signed, 8},
	"UInt8": {unsigned, 1}, "UInt16": {unsigned, 2}, "UInt32": {unsigned, 4}, "UInt64": {unsigned, 8},
	"Float32": {floating, 4}, "Float64": {floating, 8},
}

// word returns an unsigned integer of 1, 2, 4 or 8 bytes.
func word(order binary.ByteOrder, data []byte) uint64 {
	switch len(data) {
	case 1:
		return uint64(data[0])
	case 2:
		return uint64(order.Uint16(data))
	case 4:
		return uint64(order.Uint32(data))
	}
	return order.Uint64(data)
}

func (t numberType) value(bits uint64) float64 {
	switch {
	case t.kind == unsigned:
		return float64(bits)
	case t.kind == signed:
		unused := 64 - 8*t.bytes
		return float64(int64(bits) << unused >> unused)
	case t.bytes == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

// values decodes an array that must hold n numbers. Every index within the limits is exact as a float64.
func (d *document) values(a *array, n int) ([]float64, error) {
	values, err := d.decode(a, n)
	if err != nil {
		return nil, fmt.Errorf("array %.40q: %w", a.Name, err)
	}
	return values, nil
}

// required decodes the array of that name, which may be absent only if it would be empty.
func (d *document) required(list arrays, name string, n int) ([]float64, error) {
	a := list.named(name)
	if a == nil && n > 0 {
		return nil, fmt.Errorf("the cells have no array %q", name)
	}
	return d.values(a, n)
}

// optional decodes the array of that name, if there is one.
func (d *document) optional(list arrays, name string, n int) ([]float64, error) {
	if list.named(name) == nil {
		return nil, nil
	}
	return d.required(list, name, n)
}

func (d *document) decode(a *array, n int) ([]float64, error) {
	if n == 0 {
		return nil, nil
	}
	t, known := numberTypes[a.Type]
	if !known {
		return nil, fmt.Errorf("the type %.40q is no type of number", a.Type)
	}
	d.allowance -= bytesPerValue * int64(n)
	if d.allowance < 0 {
		return nil, fmt.Errorf("the piece claims %d values, which would pass the limit of %d times the file's size or %d GiB: "+
			"the file is truncated or damaged, or must be saved without compression", n, maxExpansion, meshfile.MaxBytes>>30)
	}
	if strings.EqualFold(a.Format, "ascii") {
		return parseText(a.Text, t, n)
	}
	data, err := d.bytesOf(a, n*t.bytes)
	if err != nil {
		return nil, err
	}
	values := make([]float64, n)
	for i := range values {
		values[i] = t.value(word(d.order, data[i*t.bytes:][:t.bytes]))
	}
	return values, nil
}

func parseText(text []byte, t numberType, n int) ([]float64, error) {
	precision := 64
	if t == (numberType{floating, 4}) {
		precision = 32 // so that text and binary give the same mesh
	}
	values := make([]float64, 0, min(n, len(text)/2+1))
	for token := range bytes.FieldsSeq(text) {
		x, err := strconv.ParseFloat(string(token), precision)
		if err != nil {
			return nil, fmt.Errorf("found %.40q in place of value %d", token, len(values)+1)
		}
		values = append(values, x)
	}
	if len(values) != n {
		return nil, fmt.Errorf("it holds %d values, but the piece needs %d", len(values), n)
	}
	return values, nil
}

// asIndex returns x as an index below n, if it is one.
func asIndex(x float64, n int) (index int, valid bool) {
	if !(x >= 0 && x < float64(n) && x == math.Trunc(x)) {
		return 0, false
	}
	return int(x), true
}
