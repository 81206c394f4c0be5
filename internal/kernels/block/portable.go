package block

// rowSum sets r.sum to the product with x of the blocks from first on.
func (r *Rows[T]) rowSum(first, blocks int, x []T) {
	size := r.height * r.width
	columns, values := r.columns[first:][:blocks], r.values[first*size:]
	switch {
	case size == 1:
		var sum T
		for k, j := range columns {
			sum += values[k] * x[j]
		}
		r.sum[0] = sum
	case r.height%3 == 0:
		for top := 0; top < r.height; top += 3 {
			var s0, s1, s2 T
			at := top
			for _, j := range columns {
				for _, v := range x[j:][:r.width] {
					a := values[at : at+3 : at+3]
					s0, s1, s2 = s0+a[0]*v, s1+a[1]*v, s2+a[2]*v
					at += r.height
				}
			}
			r.sum[top], r.sum[top+1], r.sum[top+2] = s0, s1, s2
		}
	default:
		clear(r.sum)
		for _, j := range columns {
			for _, v := range x[j:][:r.width] {
				for i := range r.sum {
					r.sum[i] += values[i] * v
				}
				values = values[r.height:]
			}
		}
	}
}

func (r *Rows[T]) mulAddPortable(dst, b []T, scale T, x []T) {
	first := 0
	for _, row := range r.rows {
		r.rowSum(first, int(row.blocks), x)
		first += int(row.blocks)
		for i, sum := range r.sum {
			at := int(row.offset) + i
			if sum *= scale; b != nil {
				sum += b[at]
			}
			dst[at] = sum
		}
	}
}

// inverseTimes returns entry i of the product of the k-th inverse block with v.
func (r *Rows[T]) inverseTimes(k, i int, v []T) (sum T) {
	inverse := r.inverse.values[k*len(v)*len(v)+i:]
	for c, value := range v {
		sum += inverse[c*len(v)] * value
	}
	return sum
}

func (r *Rows[T]) sweepPortable(next, x, b []T, p, q, w T) {
	first := 0
	for k, row := range r.rows {
		r.rowSum(first, int(row.blocks), x)
		first += int(row.blocks)
		for i, v := range b[row.offset:][:r.height] {
			r.sum[i] = v - r.sum[i]
		}
		for i := range r.sum {
			at := int(row.offset) + i
			value := p*x[at] + w*r.inverseTimes(k, i, r.sum)
			if q != 0 {
				value += q * next[at]
			}
			next[at] = value
		}
	}
}
