// Package dwell holds the dwell program, the job around it, and their files.
//
// A program is a list of cells. Consecutive cells with the same pass and stroke
// form one polyline. A cell reaches from the midpoint with the previous point to
// the midpoint with the next, and the tool must spend DwellS in it with the
// process on. Coordinates are the part's, in millimetres from its centre.
package dwell

// Cell is one row of a dwell program.
type Cell struct {
	XMM, YMM float64
	// DwellS 0 means as briefly as the machine can.
	DwellS       float64
	Pass, Stroke int32
	// Line is the row's line in its file, or 0 for a computed cell.
	Line int32
}

// Program is the cells of a job, in the order that they are cut.
type Program []Cell

// StartsStroke reports whether the tool reaches cell i with the process off.
func (p Program) StartsStroke(i int) bool {
	return i == 0 || p[i].Pass != p[i-1].Pass || p[i].Stroke != p[i-1].Stroke
}

// EndsStroke reports whether the process goes off after cell i.
func (p Program) EndsStroke(i int) bool {
	return i == len(p)-1 || p.StartsStroke(i+1)
}

// TotalS is the time asked with the process on.
func (p Program) TotalS() float64 {
	total := 0.0
	for i := range p {
		total += p[i].DwellS
	}
	return total
}

// Passes counts the passes.
func (p Program) Passes() int {
	n := 0
	for i := range p {
		if i == 0 || p[i].Pass != p[i-1].Pass {
			n++
		}
	}
	return n
}
