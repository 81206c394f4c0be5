package vtu

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// A document is a VTK XML file whose arrays are not yet decoded.
type document struct {
	XMLName    xml.Name `xml:"VTKFile"`
	ByteOrder  string   `xml:"byte_order,attr"`
	HeaderType string   `xml:"header_type,attr"`
	Compressor string   `xml:"compressor,attr"`
	Grid       []piece  `xml:"UnstructuredGrid>Piece"`
	Surface    []piece  `xml:"PolyData>Piece"`
	Listed     []struct {
		Source string `xml:",attr"`
	} `xml:"PUnstructuredGrid>Piece"`
	Appendix struct {
		Encoding string `xml:"encoding,attr"`
	} `xml:"AppendedData"`

	appended    []byte
	order       binary.ByteOrder
	headerBytes int
	inflate     inflater // nil if the arrays are not compressed
	allowance   int64    // the bytes that may still be decoded
}

type piece struct {
	NumberOfPoints string `xml:",attr"`
	NumberOfCells  string `xml:",attr"`
	NumberOfPolys  string `xml:",attr"`
	NumberOfStrips string `xml:",attr"`
	PointData      arrays `xml:"PointData>DataArray"`
	CellData       arrays `xml:"CellData>DataArray"`
	Points         arrays `xml:"Points>DataArray"`
	Cells          arrays `xml:"Cells>DataArray"`
	Polys          arrays `xml:"Polys>DataArray"`
}

type array struct {
	Name       string `xml:",attr"`
	Components string `xml:"NumberOfComponents,attr"`
	Type       string `xml:"type,attr"`
	Format     string `xml:"format,attr"`
	Offset     string `xml:"offset,attr"`
	Text       []byte `xml:",chardata"`
}

type arrays []array

// named returns the array of that name, or nil.
func (list arrays) named(name string) *array {
	for i := range list {
		if list[i].Name == name {
			return &list[i]
		}
	}
	return nil
}

// A file may decode to this much: meshes compress about fivefold, and zeros a thousandfold.
const (
	freeBytes     = 16 << 20
	maxExpansion  = 100
	bytesPerValue = 8 // the most that a decoded value takes
)

func parseDocument(data []byte) (*document, error) {
	d := &document{allowance: min(freeBytes+maxExpansion*int64(len(data)), meshfile.MaxBytes)}
	markup, err := d.cutAppendix(data)
	if err != nil {
		return nil, err
	}
	decoder := xml.NewDecoder(markup)
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // it is UTF-8 by now
	if err := decoder.Decode(d); err != nil {
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return nil, fmt.Errorf("line %d: the XML is truncated or damaged: %.80s", syntax.Line, syntax.Msg)
		}
		return nil, fmt.Errorf("the XML is truncated, or is not VTK's: %w", err)
	}
	return d, d.readEncoding()
}

// cutAppendix sets aside the appended data, which need not be XML, and returns the rest in UTF-8.
func (d *document) cutAppendix(data []byte) (io.Reader, error) {
	ending := ""
	if start := bytes.Index(data, []byte("<AppendedData")); start >= 0 {
		tag, rest, _ := bytes.Cut(data[start:], []byte(">"))
		_, appended, found := bytes.Cut(rest, []byte("_"))
		if !found {
			return nil, errors.New("the appended data do not begin with an underscore: the file is truncated or damaged")
		}
		data, d.appended = data[:start+len(tag)], appended
		ending = "></AppendedData></VTKFile>"
	}
	markup := io.MultiReader(bytes.NewReader(data), strings.NewReader(ending))
	if !utf8.Valid(data) {
		markup = charmap.Windows1252.NewDecoder().Reader(markup)
	}
	return markup, nil
}

func (d *document) readEncoding() error {
	switch d.ByteOrder {
	case "", "LittleEndian":
		d.order = binary.LittleEndian
	case "BigEndian":
		d.order = binary.BigEndian
	default:
		return fmt.Errorf("byte_order is %.40q, and must be LittleEndian or BigEndian", d.ByteOrder)
	}
	switch d.HeaderType {
	case "", "UInt32", "Int32":
		d.headerBytes = 4
	case "UInt64", "Int64":
		d.headerBytes = 8
	default:
		return fmt.Errorf("header_type is %.40q, and must be UInt32 or UInt64", d.HeaderType)
	}
	d.inflate = inflaterOf(d.Compressor)
	return nil
}

// count parses an attribute that counts points or cells. One that is absent is 0.
func count(attribute, text string) (int, error) {
	text = strings.TrimSpace(text)
	if text == "" {
		return 0, nil
	}
	n, err := strconv.ParseUint(text, 10, 64)
	if err != nil || n > meshfile.MaxCount {
		return 0, fmt.Errorf("%s is %.40q, and must be a whole number up to the limit of %d", attribute, text, meshfile.MaxCount)
	}
	return int(n), nil
}
