package meshfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The limits on a file.
const (
	MaxBytes = 16 << 30
	MaxCount = 350_000_000 // of nodes, or of elements
)

// Load returns the contents of a file, as UTF-8 if they begin with a byte-order
// mark. Its errors do not repeat the path.
func Load(path string) ([]byte, error) {
	var data []byte
	info, err := os.Stat(path)
	switch {
	case err != nil:
	case !info.Mode().IsRegular():
		err = errors.New("not a regular file")
	case info.Size() > MaxBytes:
		err = fmt.Errorf("the file is larger than the limit of %d GiB: use a coarser mesh, and refine it", MaxBytes>>30)
	default:
		data, err = os.ReadFile(path)
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return withoutByteOrderMark(data), err
}

func withoutByteOrderMark(data []byte) []byte {
	if bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff")) {
		data, _, _ = transform.Bytes(unicode.BOMOverride(transform.Nop), data) // damage shows as a syntax error
	}
	return bytes.TrimPrefix(data, []byte("\xef\xbb\xbf"))
}

// CheckCount refuses a count of items, each of at least the given number of fields,
// that the bytes left in a file cannot hold. Nothing is allocated for a count before that.
func CheckCount(n int64, what string, fields, bytesLeft int) error {
	const leastFieldBytes = 2
	switch {
	case n < 0:
		return fmt.Errorf("the header claims %d %s", n, what)
	case n > int64(bytesLeft/(leastFieldBytes*fields)):
		return fmt.Errorf("the header claims %d %s, but only %d bytes follow: the file is truncated or damaged", n, what, bytesLeft)
	case n > MaxCount:
		return fmt.Errorf("%d %s are more than the limit of %d", n, what, MaxCount)
	}
	return nil
}

// IsSpace reports whether a byte is white space in ASCII.
func IsSpace(b byte) bool { return b == ' ' || b >= '\t' && b <= '\r' }

// LastLine returns the number of the last line of a text that is not blank.
func LastLine(text []byte) int {
	text = bytes.TrimRight(text, " \t\n\v\f\r")
	return 1 + max(bytes.Count(text, []byte("\n")), bytes.Count(text, []byte("\r")))
}
