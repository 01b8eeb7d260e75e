package trace

import (
	"strings"
	"testing"

	"polishd/trajectory"
)

func TestWriterGivesNineDecimalsForPresentAxes(t *testing.T) {
	var out strings.Builder
	w := NewWriter(&out, [trajectory.Axes]trajectory.Limits{trajectory.X: {Speed: 1}, trajectory.C: {Speed: 1}})
	w.Write(Row{TimeS: 0.001, XMM: -0.25, YMM: -1e-12, ZMM: 0.9999999996, Rate: 1,
		Joints: trajectory.Vector{trajectory.X: 12.000000123, trajectory.C: -2e9}})
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	const want = "t_s,x_mm,y_mm,z_mm,rate,axis_x,axis_c\n" +
		"0.001000000,-0.250000000,0.000000000,1.000000000,1.000000000,12.000000123,-2000000000.000000000\n"
	if out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
