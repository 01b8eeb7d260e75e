// Package trace writes motion as CSV: the samples of a plan, and what a simulator did.
package trace

import (
	"bufio"
	"io"
	"strconv"

	"polishd/trajectory"
)

// Row is one instant of a motion.
type Row struct {
	TimeS float64
	// XMM, YMM and ZMM are the tool point on the part.
	XMM, YMM, ZMM float64
	// Rate is the removal rate over its nominal value.
	Rate   float64
	Joints trajectory.Vector
}

// Writer writes rows. A write error is kept, and returned by Flush.
type Writer struct {
	out  *bufio.Writer
	axes []trajectory.Axis
	line []byte
}

// NewWriter writes the header, with a column for each joint that is present.
func NewWriter(w io.Writer, limits [trajectory.Axes]trajectory.Limits) *Writer {
	t := &Writer{out: bufio.NewWriterSize(w, 1<<16)}
	t.line = append(t.line, "t_s,x_mm,y_mm,z_mm,rate"...)
	for axis := range trajectory.Axes {
		if limits[axis].Present() {
			t.axes = append(t.axes, axis)
			t.line = append(t.line, ",axis_"+axis.String()...)
		}
	}
	t.endLine()
	return t
}

// Write adds one row.
func (t *Writer) Write(r Row) {
	t.line = appendFixed(t.line, r.TimeS)
	for _, v := range [...]float64{r.XMM, r.YMM, r.ZMM, r.Rate} {
		t.line = appendFixed(append(t.line, ','), v)
	}
	for _, axis := range t.axes {
		t.line = appendFixed(append(t.line, ','), r.Joints[axis])
	}
	t.endLine()
}

// Flush writes what is buffered.
func (t *Writer) Flush() error { return t.out.Flush() }

func (t *Writer) endLine() {
	t.line = append(t.line, '\n')
	_, _ = t.out.Write(t.line) // bufio keeps the error for Flush
	t.line = t.line[:0]
}

// appendFixed writes nine decimals through integers: strconv's 'f' form is too
// slow for a simulator that runs at forty times real speed.
func appendFixed(b []byte, v float64) []byte {
	const scale, largest = 1e9, 1e9
	if !(v > -largest && v < largest) {
		return strconv.AppendFloat(b, v, 'f', 9, 64)
	}
	if v <= -0.5/scale {
		b = append(b, '-')
	}
	n := int64(max(v, -v)*scale + 0.5)
	b = strconv.AppendInt(b, n/scale, 10)
	point := len(b)
	b = strconv.AppendInt(b, n%scale+scale, 10)
	b[point] = '.'
	return b
}
