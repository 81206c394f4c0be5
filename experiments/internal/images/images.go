// Package images writes the plots of the manual.
package images

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"

	"github.com/lnks-solver/lnks/internal/formats/report"
)

// Folder holds the manual's images, from the top of the checkout.
const Folder = "docs/images"

// Write makes folder/name.svg. It cuts the plot out of a report page, and gives it a white ground for dark themes.
func Write(folder, name string, p report.Plot) error {
	page := report.New(name)
	page.Plot(p)
	html, err := page.HTML()
	if err != nil {
		return err
	}
	_, rest, _ := bytes.Cut(html, []byte("<svg"))
	drawing, _, _ := bytes.Cut(rest, []byte("</svg>"))
	svg := fmt.Appendf(nil, "<svg style=\"background:white\"%s</svg>\n", drawing)
	return os.WriteFile(filepath.Join(folder, name+".svg"), svg, 0o666)
}
