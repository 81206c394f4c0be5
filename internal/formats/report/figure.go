package report

import (
	"bytes"
	"fmt"
	"html/template"
	"image/color"
	"io"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A figure is a drawing that can be rendered in either format.
type figure struct {
	width, height vg.Length
	paint         func(draw.Canvas)
	err           error
}

func (f figure) svg() (template.HTML, error) {
	if f.err != nil {
		return "", f.err
	}
	canvas := vgsvg.New(f.width, f.height)
	f.paint(draw.New(canvas))
	var text bytes.Buffer
	if _, err := canvas.WriteTo(&text); err != nil {
		return "", err
	}
	_, element, _ := bytes.Cut(text.Bytes(), []byte("<svg")) // without the XML prologue
	mend := strings.NewReplacer(
		"font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif",
		`"data:image/jpg;`, `"data:image/png;`, // vgsvg mislabels its pictures
		"<image ", `<image preserveAspectRatio="none" `, // they must fill their axes
	)
	return template.HTML("<svg" + mend.Replace(string(element))), nil //nolint:gosec // vgsvg escapes all text
}

func (f figure) png(w io.Writer) error {
	const dotsPerInch = 120
	if f.err != nil {
		return f.err
	}
	canvas := vgimg.NewWith(vgimg.UseWH(f.width, f.height), vgimg.UseDPI(dotsPerInch))
	f.paint(draw.New(canvas))
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// newPlot returns empty axes in the page's style.
func newPlot(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	p.Title.TextStyle.Font, p.Legend.TextStyle.Font = sans(12), sans(9.5)
	if title != "" {
		p.Title.Padding = 4
	}
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font = sans(10), sans(9)
		axis.Color, axis.Tick.Color = color.Gray{Y: 110}, color.Gray{Y: 110}
		axis.Tick.Length, axis.Padding, axis.Label.Padding = 4, 2, 2
		axis.Tick.Marker = plot.TickerFunc(linearTicks)
	}
	return p
}

// widen returns a range that ticks can divide, even if the data are constant.
func widen(low, high float64) (float64, float64) {
	if size := max(math.Abs(low), math.Abs(high)); size < 1e-290 {
		return 0, 1
	} else if high-low < 1e-12*size {
		return low - size/10, high + size/10
	}
	return low, high
}

// linearTicks labels a few multiples of 1, 2 or 5 times a power of ten, at any scale.
func linearTicks(low, high float64) (ticks []plot.Tick) {
	const mostSteps = 7
	least := (high - low) / mostSteps
	unit := math.Pow(10, math.Floor(math.Log10(least)))
	step := 10 * unit
	for _, m := range []float64{5, 2, 1} {
		if m*unit >= least {
			step = m * unit
		}
	}
	digits := max(6, 2+int(math.Log10(max(-low, high)/step)))
	for i := range mostSteps + 1 {
		if x := (math.Ceil(low/step-1e-9) + float64(i)) * step; x <= high+1e-9*step {
			ticks = append(ticks, plot.Tick{Value: max(low, min(x, high)), Label: strconv.FormatFloat(x, 'g', digits, 64)})
		}
	}
	return ticks
}

// logTicks labels powers of ten, and in a short range their doubles and halves too.
func logTicks(low, high float64) (ticks []plot.Tick) {
	const mostLabels = 8
	decades := math.Log10(high) - math.Log10(low)
	if decades < 0.7 {
		return linearTicks(low, high)
	}
	multiples, stride := []float64{1}, int(decades/mostLabels)+1
	if decades < 2.5 {
		multiples = []float64{1, 2, 5}
	}
	for power := int(math.Floor(math.Log10(low))); float64(power) <= math.Log10(high)+1; power++ {
		for _, m := range multiples {
			if x := m * math.Pow10(power); x >= low && x <= high && power%stride == 0 {
				label := strconv.FormatFloat(x, 'g', 6, 64)
				if low < 1e-3 || high >= 1e6 {
					label = fmt.Sprintf("%ge%d", m, power)
				}
				ticks = append(ticks, plot.Tick{Value: x, Label: label})
			}
		}
	}
	return ticks
}

func isFinite(x float64) bool { return math.Abs(x) < 1e300 }
