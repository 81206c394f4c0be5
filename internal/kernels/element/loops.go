package element

import (
	"math"

	"github.com/lnks-solver/lnks/internal/kernels/simd"
)

// Loops are the passes over the nodes that multigrid makes. They cover the nodes
// of blocks, an even number, or of parents; neither may be empty.
type Loops struct {
	// RelaxFromZero sets next = w·D⁻¹b.
	RelaxFromZero func(next, b []float32, blocks []uint32, w float32)
	// Relax sets next = p·x + q·previous + w·D⁻¹(b − product), and clears product.
	Relax func(next, x, previous, b, product []float32, blocks []uint32, p, q, w float32)
	// Restrict adds half of each fine node to its two parents, given as offsets into coarse.
	Restrict func(fine, coarse []float32, parents [][2]uint32)
	// Prolong adds to each fine node the mean of its two parents.
	Prolong func(fine, coarse []float32, parents [][2]uint32)
}

var vectorLoops Loops

// LoopsFor returns the loops for a set that the processor supports.
func LoopsFor(set simd.Set) Loops {
	if set == simd.Portable {
		return Loops{relaxFromZero, relax, restrict, prolong}
	}
	return vectorLoops
}

// PackBlock stores a node's symmetric D⁻¹ in four words. Word i has entry (i, i)
// in its upper half and (i, i+1) in its lower, as the leading 16 bits of a
// float32: a smoother needs no more, and the loops are bound by memory.
func PackBlock(words []uint32, block *[9]float64) {
	leading := func(v float64) uint32 { return (math.Float32bits(float32(v)) + 1<<15) >> 16 }
	for i := range 3 {
		words[i] = leading(block[4*i])<<16 | leading(block[3*i+(i+1)%3])
	}
	words[3] = 0
}

// TimesBlock multiplies by a packed block.
func TimesBlock(words []uint32, r0, r1, r2 float32) [4]float32 {
	diagonal := func(i int) float32 { return math.Float32frombits(words[i] &^ 0xffff) }
	e01, e12, e20 := math.Float32frombits(words[0]<<16), math.Float32frombits(words[1]<<16), math.Float32frombits(words[2]<<16)
	return [4]float32{
		diagonal(0)*r0 + e01*r1 + e20*r2,
		diagonal(1)*r1 + e12*r2 + e01*r0,
		diagonal(2)*r2 + e20*r0 + e12*r1,
	}
}

func relaxFromZero(next, b []float32, blocks []uint32, w float32) {
	for i := 0; i < len(blocks); i += 4 {
		*(*[4]float32)(next[i:]) = TimesBlock(blocks[i:i+4], w*b[i], w*b[i+1], w*b[i+2])
	}
}

func relax(next, x, previous, b, product []float32, blocks []uint32, p, q, w float32) {
	for i := 0; i < len(blocks); i += 4 {
		update := TimesBlock(blocks[i:i+4], w*(b[i]-product[i]), w*(b[i+1]-product[i+1]), w*(b[i+2]-product[i+2]))
		for c, u := range update {
			next[i+c], product[i+c] = u+p*x[i+c]+q*previous[i+c], 0
		}
	}
}

func restrict(fine, coarse []float32, parents [][2]uint32) {
	for n, pair := range parents {
		for _, parent := range pair {
			to := (*[4]float32)(coarse[parent:])
			for c, v := range (*[4]float32)(fine[4*n:]) {
				to[c] += 0.5 * v
			}
		}
	}
}

func prolong(fine, coarse []float32, parents [][2]uint32) {
	for n, pair := range parents {
		to, a, b := (*[4]float32)(fine[4*n:]), (*[4]float32)(coarse[pair[0]:]), (*[4]float32)(coarse[pair[1]:])
		for c := range to {
			to[c] += 0.5 * (a[c] + b[c])
		}
	}
}
