package fem

import (
	"github.com/lnks-solver/lnks/internal/kernels/element"
	"github.com/lnks-solver/lnks/vec"
)

// Cellwise holds a number for each of some elements, laid out as they are.
type Cellwise[T vec.Float] struct {
	elements         *Elements[T]
	straight, curved []element.Row[T]
}

// NewCellwise returns zeros.
func NewCellwise[T vec.Float](e *Elements[T]) *Cellwise[T] {
	c := &Cellwise[T]{elements: e, straight: make([]element.Row[T], e.straight.count())}
	if len(e.curved.cells) > 0 {
		c.curved = make([]element.Row[T], e.curved.count())
	}
	return c
}

// Set takes the numbers from a slice with one for each cell of the space.
func (c *Cellwise[T]) Set(values []float64) {
	for i, cell := range c.elements.straight.cells {
		c.straight[i/element.Lanes][i%element.Lanes] = T(values[cell])
	}
	for i, cell := range c.elements.curved.cells {
		c.curved[i/element.Lanes][i%element.Lanes] = T(values[cell])
	}
}

// Drain moves the numbers to such a slice, and leaves zeros.
func (c *Cellwise[T]) Drain(values []float64) {
	for i, cell := range c.elements.straight.cells {
		values[cell] = float64(c.straight[i/element.Lanes][i%element.Lanes])
	}
	for i, cell := range c.elements.curved.cells {
		values[cell] = float64(c.curved[i/element.Lanes][i%element.Lanes])
	}
	clear(c.straight)
	clear(c.curved)
}

// rows returns those of some batches from one on, or nil of nil.
func (c *Cellwise[T]) rows(b *batches[T], first int) []element.Row[T] {
	switch {
	case c == nil:
		return nil
	case b == &c.elements.curved:
		return c.curved[first:]
	}
	return c.straight[first:]
}

// Resistance is scale·∫α u·v, for numbers α of the elements that apply it.
func Resistance(y []float64, scale float64, x []float64, alpha *Cellwise[float64]) Term[float64] {
	t := newTerm(&element.Resistance, y, scale, x, nil)
	t.cells = alpha
	return t
}

// Products adds scale·∫u·w over each cell to its number. The ghosts of w must be up to date, as for a wind.
func Products(sums *Cellwise[float64], scale float64, x, w []float64) Term[float64] {
	t := newTerm(&element.Products, nil, scale, x, w)
	t.cells = sums
	return t
}
