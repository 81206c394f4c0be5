// Package input marks the errors that a user's input causes, so that the
// commands can tell them (exit status 2) from failures (exit status 1).
package input

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

type badInput struct{ error }

func (e badInput) Unwrap() error { return e.error }

// Errorf is [fmt.Errorf] for bad input.
func Errorf(format string, args ...any) error {
	return badInput{fmt.Errorf(format, args...)}
}

// IsBad reports whether err, or an error that it wraps, came from [Errorf].
func IsBad(err error) bool {
	var bad badInput
	return errors.As(err, &bad)
}

// Suggest ends a message about an unknown word: it names the nearest valid
// spelling, if at least half of it is right, and then all of them.
func Suggest(word string, valid []string) string {
	if len(valid) == 0 {
		return "there is none to choose from"
	}
	nearest, least := "", -1
	for _, v := range valid {
		d := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(v))
		if least < 0 || d < least {
			nearest, least = v, d
		}
	}
	if 2*least > max(utf8.RuneCountInString(word), utf8.RuneCountInString(nearest)) {
		return "choose from " + strings.Join(valid, ", ")
	}
	return fmt.Sprintf("did you mean %q? (valid: %s)", nearest, strings.Join(valid, ", "))
}
