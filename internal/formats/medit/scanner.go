package medit

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/lnks-solver/lnks/internal/formats/meshfile"
)

type place struct {
	at      int
	section string
}

// A scanner reads words and numbers, and skips comments. After the first error it returns zeros.
type scanner struct {
	data []byte
	place
	err error
}

// failf records an error at the last thing read.
func (s *scanner) failf(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("line %d, in %.40q: %s", meshfile.LastLine(s.data[:s.at]), s.section, fmt.Sprintf(format, args...))
	}
}

func (s *scanner) unexpected(token []byte, wanted string) {
	switch {
	case s.at == len(s.data) && !isKeyword(token):
		s.failf("the file ends too early: it is truncated")
	case isKeyword(token):
		s.failf("found %.40q in place of %s: the section holds less than its header claims", token, wanted)
	default:
		s.failf("found %.40q in place of %s", token, wanted)
	}
}

func isKeyword(token []byte) bool {
	const lowerCase = 0x20
	return len(token) > 0 && token[0]|lowerCase >= 'a' && token[0]|lowerCase <= 'z'
}

// token returns the next word, or nothing at the end of the file.
func (s *scanner) token() []byte {
	if s.err != nil {
		return nil
	}
	for inComment := false; s.at < len(s.data); s.at++ {
		b := s.data[s.at]
		inComment = b == '#' || inComment && b != '\n' && b != '\r'
		if !inComment && !meshfile.IsSpace(b) {
			break
		}
	}
	first := s.at
	for s.at < len(s.data) && !meshfile.IsSpace(s.data[s.at]) && s.data[s.at] != '#' {
		s.at++
	}
	return s.data[first:s.at]
}

// skipNumbers moves to the next keyword, past numbers and quoted text, and counts the words.
func (s *scanner) skipNumbers() (words int) {
	for quoted := false; ; words++ {
		before := s.at
		token := s.token()
		if len(token) == 0 || !quoted && isKeyword(token) {
			s.at = before
			return words
		}
		if bytes.Count(token, []byte(`"`))%2 == 1 {
			quoted = !quoted
		}
	}
}

// fieldsOnLine counts the numbers from the next one to the end of its line.
func (s *scanner) fieldsOnLine() (fields int) {
	ahead := *s
	for {
		before := ahead.at
		token := ahead.token()
		if len(token) == 0 || isKeyword(token) || fields > 0 && bytes.ContainsAny(s.data[before:ahead.at], "\r\n") {
			return fields
		}
		fields++
	}
}

func (s *scanner) integer() int64 {
	token := s.token()
	n, err := strconv.ParseInt(string(token), 10, 64)
	if err != nil {
		s.unexpected(token, "a whole number")
		return 0
	}
	return n
}

var fortranExponent = strings.NewReplacer("D", "e", "d", "e")

func (s *scanner) float() float64 {
	token := s.token()
	x, err := strconv.ParseFloat(string(token), 64)
	if err != nil {
		x, err = strconv.ParseFloat(fortranExponent.Replace(string(token)), 64)
	}
	if err != nil {
		s.unexpected(token, "a number")
	}
	return x
}

// label reads a reference, which a program that saves one table of numbers may write as 1.0.
func (s *scanner) label() int32 {
	x := s.float()
	if x != float64(int32(x)) {
		s.failf("the reference %g is not a whole number of 32 bits", x)
	}
	return int32(x)
}

// count reads the number of items that follow, each of the given number of fields.
func (s *scanner) count(what string, fields int) int {
	n := s.integer()
	if err := meshfile.CheckCount(n, what, fields, len(s.data)-s.at); err != nil {
		s.failf("%v", err)
		return 0
	}
	return int(n)
}
