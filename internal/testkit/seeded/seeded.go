// Package seeded fixes the seed of property tests, so that a run can be repeated.
// Tests import it for that effect. RAPID_SEED or -rapid.seed chooses another.
package seeded

import (
	"flag"
	"os"

	_ "pgregory.net/rapid" // defines the flag
)

func init() {
	if os.Getenv("RAPID_SEED") == "" {
		if err := flag.Set("rapid.seed", "1"); err != nil {
			panic(err)
		}
	}
}
