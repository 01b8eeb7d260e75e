// Package path lays the tool's course over a part: rasters, spirals, and random
// Hilbert paths that may keep to the high ground. It sets no dwell, but for a
// spiral's own timing.
package path

import (
	"fmt"
	"math"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/dwell/surface"
)

// maxCells bounds one pass, far above any job that a machine would finish.
const maxCells = 2_000_000

// Path is one pass of the tool.
type Path struct {
	// Cells have pass 1. Only a spiral's have a dwell.
	Cells dwell.Program
	// AreaMM2 is the share of the surface that each cell stands for.
	AreaMM2 []float64
}

// Lay makes the path that s describes. An adaptive path is laid pass by pass, with Random.
func Lay(s Settings, region *surface.Region) (*Path, error) {
	var p *Path
	var err error
	switch {
	case s.Kind == KindRaster:
		p, err = raster(s, region)
	case s.IsSpiral():
		p, err = spiral(s)
	default:
		p, err = Random(s, region, 1, nil)
	}
	if err == nil && len(p.Cells) == 0 {
		err = input.BadKey("path.step_mm", "no node of the path falls on the aperture", "use a smaller step or a larger margin_mm")
	}
	return p, err
}

// add appends a node, rounded as the dwell table will hold it.
func (p *Path) add(xMM, yMM, areaMM2 float64, newStroke bool) {
	stroke := int32(1)
	if n := len(p.Cells); n > 0 {
		stroke = p.Cells[n-1].Stroke
		if newStroke {
			stroke++
		}
	}
	p.Cells = append(p.Cells, dwell.Cell{XMM: nanometres(xMM), YMM: nanometres(yMM), Pass: 1, Stroke: stroke})
	p.AreaMM2 = append(p.AreaMM2, areaMM2)
}

func nanometres(mm float64) float64 { return math.Round(mm*1e6) / 1e6 }

func tooManyCells() error {
	return input.BadKey("path.step_mm", fmt.Sprintf("the path would have more than %d cells", maxCells),
		"use a larger step or pitch, and check that lengths are in mm")
}
