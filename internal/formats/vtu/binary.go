package vtu

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/pierrec/lz4/v4"
)

var errTruncated = errors.New("the data end too early: the file is truncated")

// A stream hands out the bytes of one array, which are raw or in base64.
type stream struct {
	data    []byte
	encoded bool
	decoded []byte // ahead of the reader
}

// take returns the next n bytes. It decodes no further than it must, since
// writers differ on whether the header is padded apart from the data.
func (s *stream) take(n uint64) ([]byte, error) {
	if n > uint64(len(s.data)+len(s.decoded)) {
		return nil, errTruncated
	}
	if !s.encoded {
		taken := s.data[:n]
		s.data = s.data[n:]
		return taken, nil
	}
	for len(s.decoded) < int(n) {
		length := base64.StdEncoding.EncodedLen(int(n) - len(s.decoded))
		if length > len(s.data) {
			return nil, errTruncated
		}
		if padding := bytes.IndexByte(s.data[:length], '='); padding >= 0 {
			length = padding/4*4 + 4
		}
		var err error
		s.decoded, err = base64.StdEncoding.AppendDecode(s.decoded, s.data[:length])
		if err != nil {
			return nil, errors.New("the data are not base64: the file is truncated or damaged")
		}
		s.data = s.data[length:]
	}
	taken := s.decoded[:n]
	s.decoded = s.decoded[n:]
	return taken, nil
}

func (d *document) streamOf(a *array) (*stream, error) {
	switch strings.ToLower(a.Format) {
	case "binary":
		return &stream{data: bytes.Join(bytes.Fields(a.Text), nil), encoded: true}, nil
	case "appended":
		offset, err := strconv.ParseUint(strings.TrimSpace(a.Offset), 10, 64)
		switch encoding := d.Appendix.Encoding; {
		case err != nil:
			return nil, fmt.Errorf("the offset %.40q is not a whole number", a.Offset)
		case offset >= uint64(len(d.appended)):
			return nil, errTruncated
		case encoding != "raw" && encoding != "base64":
			return nil, fmt.Errorf("the appended data have the encoding %.40q, which must be raw or base64", encoding)
		}
		return &stream{data: d.appended[offset:], encoded: d.Appendix.Encoding == "base64"}, nil
	}
	return nil, fmt.Errorf("the format %.40q is not ascii, binary or appended", a.Format)
}

// header reads n of the integers that precede an array's data.
func (d *document) header(s *stream, n uint64) ([]uint64, error) {
	data, err := s.take(n * uint64(d.headerBytes))
	if err != nil {
		return nil, err
	}
	words := make([]uint64, n)
	for i := range words {
		words[i] = word(d.order, data[i*d.headerBytes:][:d.headerBytes])
	}
	return words, nil
}

// bytesOf returns a binary array, which must have the given size.
func (d *document) bytesOf(a *array, size int) ([]byte, error) {
	s, err := d.streamOf(a)
	if err != nil {
		return nil, err
	}
	if d.inflate != nil {
		return d.decompress(s, uint64(size))
	}
	header, err := d.header(s, 1)
	if err != nil {
		return nil, err
	}
	if header[0] != uint64(size) {
		return nil, fmt.Errorf("its header claims %d bytes, but the piece needs %d", header[0], size)
	}
	return s.take(header[0])
}

// decompress reads the number of blocks, their full size, the last one's if it
// is shorter, the compressed size of each, and then the blocks.
func (d *document) decompress(s *stream, size uint64) ([]byte, error) {
	header, err := d.header(s, 3)
	if err != nil {
		return nil, err
	}
	blocks, full, last := header[0], min(header[1], size), header[2]
	if last == 0 {
		last = header[1]
	}
	if full == 0 || blocks != (size+full-1)/full || last != size-(blocks-1)*full {
		return nil, fmt.Errorf("its header claims %d blocks of %d bytes, the last of %d, but the piece needs %d bytes", blocks, header[1], last, size)
	}
	packedSizes, err := d.header(s, blocks)
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	for i, packedSize := range packedSizes {
		packed, err := s.take(packedSize)
		if err != nil {
			return nil, err
		}
		d.allowance -= int64(packedSize) // arrays may share one offset, so reading counts too
		first := uint64(i) * full
		if err := d.inflate(data[first:min(first+full, size)], packed); err != nil {
			return nil, err
		}
	}
	return data, nil
}

// An inflater fills a block exactly.
type inflater func(block, packed []byte) error

var errBadBlock = errors.New("a compressed block is damaged, or is not of the size that its header claims")

// inflaterOf fails only when it is used, since a file of text may name a compressor too.
func inflaterOf(compressor string) inflater {
	switch compressor {
	case "":
		return nil
	case "vtkZLibDataCompressor":
		return inflateZlib
	case "vtkLZ4DataCompressor":
		return inflateLZ4
	case "vtkLZMADataCompressor":
		return func(_, _ []byte) error {
			return errors.New("LZMA compression is not supported (zlib and LZ4 are): save the file again, or run meshio convert FILE NEW.vtu")
		}
	}
	return func(_, _ []byte) error {
		return fmt.Errorf("the compressor %.40q is not supported: save the file with zlib, LZ4 or none", compressor)
	}
}

func inflateZlib(block, packed []byte) error {
	reader, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return errBadBlock
	}
	if _, err := io.ReadFull(reader, block); err != nil {
		return errBadBlock
	}
	// Reading on checks the checksum, and that no more follows.
	if _, err := io.ReadFull(reader, make([]byte, 1)); !errors.Is(err, io.EOF) {
		return errBadBlock
	}
	return nil
}

func inflateLZ4(block, packed []byte) error {
	if n, err := lz4.UncompressBlock(packed, block); err != nil || n != len(block) {
		return errBadBlock
	}
	return nil
}
