package dense

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/lnks-solver/lnks/vec"
)

func TestFixedVectorsKeepFourDigitsOfEachBlock(t *testing.T) {
	const n = (chunkBlocks + 3) * FixedBlock
	defer func(chosen bool) { vectorised = chosen }(vectorised)
	for _, vectorised = range []bool{vectorised, false} {
		x, x32 := noise(1, n)
		vectors, weights, products := make([]Fixed, 3), []float64{1, -2, 0.5}, make([]float64, 3)
		combined, combined32 := noise(1, n)
		wide := make([][]float64, len(vectors))
		for j := range vectors {
			exact, single := noise(uint64(2+j), n)
			for i := range FixedBlock { // a block that is far smaller than the rest
				exact[i], single[i] = exact[i]/(1<<20), single[i]/(1<<20)
			}
			vectors[j].Set(2, single)
			wide[j] = make([]float64, n)
			widened := make([]float32, n)
			CombineFixed(widened, 1, []float64{1}, vectors[j:j+1])
			vec.Convert(wide[j], widened)
			floats.Scale(2, exact)
			if miss := floats.Distance(wide[j][:FixedBlock], exact[:FixedBlock], math.Inf(1)); miss*(1<<20) > 4e-5 || !floats.EqualApprox(wide[j], exact, 4e-5) {
				t.Errorf("vector %d is rounded badly", j)
			}
			floats.AddScaled(combined, -weights[j], wide[j])
		}
		y, y32 := noise(9, n)
		withY := make([]float64, len(vectors))
		ProjectFixed(products, withY, vectors, x32, y32)
		CombineFixed(combined32, -1, weights, vectors)
		for j, product := range products {
			if want := floats.Dot(wide[j], x); math.Abs(product-want) > 1e-3 {
				t.Errorf("vectorised %v: product %d is %g, want %g", vectorised, j, product, want)
			}
			if want := floats.Dot(wide[j], y); math.Abs(withY[j]-want) > 1e-3 {
				t.Errorf("vectorised %v: second product %d is %g, want %g", vectorised, j, withY[j], want)
			}
		}
		for i, v := range combined32 {
			if math.Abs(float64(v)-combined[i]) > 1e-5 {
				t.Fatalf("vectorised %v: entry %d of the combination is %g, want %g", vectorised, i, v, combined[i])
			}
		}
	}
}
