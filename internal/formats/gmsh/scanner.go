package gmsh

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"strconv"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

// A scanner reads numbers in either encoding. After the first error it returns zeros.
type scanner struct {
	data    []byte
	at      int
	section string
	err     error

	binary    bool             // the numbers at this point are binary
	order     binary.ByteOrder // nil in an ASCII file
	sizeBytes int
}

// failf records an error at the last thing read.
func (s *scanner) failf(format string, args ...any) {
	if s.err != nil {
		return
	}
	place := fmt.Sprintf("byte %d", s.at)
	if s.order == nil {
		place = fmt.Sprintf("line %d", meshfile.LastLine(s.data[:s.at]))
	}
	section := strconv.Quote(fmt.Sprintf("$%.40s", s.section))
	s.err = fmt.Errorf("%s, in %s: %s", place, section[1:len(section)-1], fmt.Sprintf(format, args...))
}

func (s *scanner) truncated() {
	s.at = len(s.data)
	s.failf("the file ends too early: it is truncated")
}

func (s *scanner) unexpected(token []byte, wanted string) {
	switch {
	case s.at == len(s.data):
		s.truncated()
	case bytes.HasPrefix(token, []byte("$")):
		s.failf("found %.40q in place of %s: the section holds less than its header claims", token, wanted)
	default:
		s.failf("found %.40q in place of %s", token, wanted)
	}
}

// items counts to n, and stops at an error.
func (s *scanner) items(n int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := 0; i < n && s.err == nil && yield(i); {
			i++
		}
	}
}

func (s *scanner) skipSpace() {
	for s.at < len(s.data) && meshfile.IsSpace(s.data[s.at]) {
		s.at++
	}
}

func (s *scanner) token() []byte {
	s.skipSpace()
	first := s.at
	for s.at < len(s.data) && !meshfile.IsSpace(s.data[s.at]) {
		s.at++
	}
	return s.data[first:s.at]
}

// line returns the rest of the line, trimmed, and moves past its end.
func (s *scanner) line() []byte {
	rest := s.data[s.at:]
	end := bytes.IndexAny(rest, "\r\n")
	if end < 0 {
		s.at = len(s.data)
		return bytes.TrimSpace(rest)
	}
	if s.at += end + 1; bytes.HasPrefix(rest[end:], []byte("\r\n")) {
		s.at++
	}
	return bytes.TrimSpace(rest[:end])
}

// expect reads the word that ends a section.
func (s *scanner) expect(end string) {
	switch token := s.token(); {
	case string(token) == end:
	case s.at == len(s.data):
		s.truncated()
	case bytes.HasPrefix(token, []byte("$")):
		s.failf("found %.40q in place of %s", token, end)
	default:
		s.failf("found %.40q in place of %s: the section holds more than its header claims", token, end)
	}
}

func (s *scanner) skipPast(end string) {
	i := bytes.Index(s.data[s.at:], []byte(end))
	if i < 0 {
		s.failf("the section has no end: the file is truncated")
		return
	}
	s.at += i + len(end)
}

// take returns the next n ≤ 8 bytes.
func (s *scanner) take(n int) []byte {
	if len(s.data)-s.at < n {
		s.truncated()
	}
	if s.err != nil {
		return make([]byte, n)
	}
	s.at += n
	return s.data[s.at-n : s.at]
}

// integer reads a whole number that in binary has the given width.
func (s *scanner) integer(width int) int64 {
	switch {
	case s.err != nil:
		return 0
	case s.binary && width == 4:
		return int64(int32(s.order.Uint32(s.take(4))))
	case s.binary:
		return int64(s.order.Uint64(s.take(8)))
	}
	token := s.token()
	n, err := strconv.ParseInt(string(token), 10, 64)
	if err != nil || s.at == len(s.data) {
		s.unexpected(token, "a whole number")
		return 0
	}
	return n
}

// int reads what the format calls an int, and size what it calls a size_t.
func (s *scanner) int() int {
	n := s.integer(4)
	if n != int64(int32(n)) {
		s.failf("%d does not fit in 32 bits", n)
		return 0
	}
	return int(n)
}

func (s *scanner) size() int64 { return s.integer(s.sizeBytes) }

func (s *scanner) float() float64 {
	if s.err != nil {
		return 0
	}
	if s.binary {
		return math.Float64frombits(s.order.Uint64(s.take(8)))
	}
	token := s.token()
	x, err := strconv.ParseFloat(string(token), 64)
	if err != nil || s.at == len(s.data) {
		s.unexpected(token, "a number")
	}
	return x
}

func (s *scanner) skipInts(n int) {
	for range s.items(n) {
		s.int()
	}
}

func (s *scanner) skipFloats(n int) {
	for range s.items(n) {
		s.float()
	}
}

// count reads the number of items that follow, each of at least the given number of fields.
func (s *scanner) count(what string, fields int) int { return s.claim(s.size(), what, fields) }

// claim refuses a count that the rest of the file cannot hold, before anything is allocated for it.
func (s *scanner) claim(n int64, what string, fields int) int {
	if err := meshfile.CheckCount(n, what, fields, len(s.data)-s.at); err != nil {
		s.failf("%v", err)
	}
	if s.err != nil {
		return 0
	}
	return int(n)
}
