package journal

import (
	"bufio"
	"io"
	"strconv"
)

// WriteCSV writes each cell with the time asked (dwell_s) and the time given.
// The first five columns are the program itself, to the last digit.
func (r *Record) WriteCSV(w io.Writer) error {
	out := bufio.NewWriter(w)
	line := []byte("pass,stroke,x_mm,y_mm,dwell_s,given_s\n")
	for i, c := range r.Program {
		for _, v := range [...]float64{float64(c.Pass), float64(c.Stroke), c.XMM, c.YMM, c.DwellS} {
			line = append(strconv.AppendFloat(line, v, 'f', -1, 64), ',')
		}
		line = append(strconv.AppendFloat(line, r.GivenS[i], 'f', 6, 64), '\n')
		if _, err := out.Write(line); err != nil {
			return err
		}
		line = line[:0]
	}
	return out.Flush()
}
