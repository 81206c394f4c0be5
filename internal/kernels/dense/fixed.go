package dense

import "math"

// FixedBlock is the number of entries of a [Fixed] vector that share a scale. It divides the length of its operands.
const FixedBlock = 128

// chunkBlocks of an operand stay in the nearest cache while the vectors stream past.
const chunkBlocks = 32

// Fixed is a vector of 16-bit integers, right to 1.5·10⁻⁵ of the largest entry in each block.
type Fixed struct {
	values []int16
	scales []float32
}

// Set makes it a multiple of x.
func (f *Fixed) Set(factor float32, x []float32) {
	if len(f.values) != len(x) {
		f.values, f.scales = make([]int16, len(x)), make([]float32, len(x)/FixedBlock)
	}
	// Adding this leaves the nearest integer in the low bits.
	const rounder, sign = 3 << 22, 1 << 31
	for b := range f.scales {
		from, to := (*[FixedBlock]float32)(x[b*FixedBlock:]), (*[FixedBlock]int16)(f.values[b*FixedBlock:])
		var bits uint32
		for _, v := range from {
			bits = max(bits, math.Float32bits(v)&^sign)
		}
		const negligible = 1e-30
		step := max(math.Float32frombits(bits), negligible) / math.MaxInt16
		inverse := 1 / step
		for i, v := range from {
			to[i] = int16(math.Float32bits(v*inverse + rounder))
		}
		f.scales[b] = factor * step
	}
}

// ProjectFixed sets the products of each vector with x and with y, in one pass.
func ProjectFixed(withX, withY []float64, vectors []Fixed, x, y []float32) {
	clear(withX[:len(vectors)])
	clear(withY[:len(vectors)])
	eachChunk(vectors, len(x), func(j, first int, values []int16, scales []float32) {
		if vectorised {
			a, b := dotsFixed(&x[first], &y[first], &values[0], &scales[0], len(scales))
			withX[j] += float64(a)
			withY[j] += float64(b)
			return
		}
		for i, v := range values {
			entry := scales[i/FixedBlock] * float32(v)
			withX[j] += float64(entry * x[first+i])
			withY[j] += float64(entry * y[first+i])
		}
	})
}

// CombineFixed adds sign·Σ weights[j]·vectors[j] to x.
func CombineFixed(x []float32, sign float64, weights []float64, vectors []Fixed) {
	eachChunk(vectors, len(x), func(j, first int, values []int16, scales []float32) {
		weight := float32(sign * weights[j])
		if vectorised {
			addFixed(&x[first], &values[0], &scales[0], len(scales), weight)
			return
		}
		for i, v := range values {
			x[first+i] += weight * scales[i/FixedBlock] * float32(v)
		}
	})
}

func eachChunk(vectors []Fixed, length int, visit func(j, first int, values []int16, scales []float32)) {
	blocks := length / FixedBlock
	for first := 0; first < blocks; first += chunkBlocks {
		end := min(first+chunkBlocks, blocks)
		for j, v := range vectors {
			visit(j, first*FixedBlock, v.values[first*FixedBlock:end*FixedBlock], v.scales[first:end])
		}
	}
}
