// Package text decodes files as editors and spreadsheets save them.
package text

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Unreadable stands for bytes that are not Unicode. They do no harm in a comment.
const Unreadable = "\ufffd"

var lineEnds = []string{"\r\r\n", "\r\n", "\r"}

// Decode returns a file as an editor saved it, in UTF-8 with plain line ends.
func Decode(data []byte) string {
	if code := detectEncoding(data); code != unicode.UTF8 || !utf8.Valid(data) {
		if decoded, err := code.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	text := strings.TrimLeft(string(data), "\ufeff")
	text = strings.TrimRight(text, "\x1a\x00") // end-of-file marks
	for _, end := range lineEnds {
		text = strings.ReplaceAll(text, end, "\n")
	}
	return text
}

// detectEncoding goes by the byte-order mark, or else by the zero bytes of a first
// character that is ASCII.
func detectEncoding(data []byte) encoding.Encoding {
	switch {
	case len(data) < 4:
	case bytes.HasPrefix(data, []byte{0, 0}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case data[2] == 0 && data[3] == 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case data[0] == 0 || bytes.HasPrefix(data, []byte{0xfe, 0xff}):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case data[1] == 0 || bytes.HasPrefix(data, []byte{0xff, 0xfe}):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return unicode.UTF8
}
