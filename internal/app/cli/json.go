package cli

import (
	"bytes"
	"encoding/json"
	"math"
)

// ResultVersion is the version of the commands' JSON. Keys are only ever added to a version.
const ResultVersion = 1

// Number is a float64 whose JSON is null when it is not finite.
type Number float64

// MarshalJSON implements [json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) {
	if math.IsNaN(float64(n)) || math.IsInf(float64(n), 0) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Number(math.NaN())
	return json.Unmarshal(text, (*float64)(n))
}

// Marshal returns a result as one line of JSON, which a launcher passes on in one piece.
func Marshal[T any](result T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(result)
	return text.Bytes(), err
}
