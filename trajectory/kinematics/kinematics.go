// Package kinematics converts between points on a part and a machine's joints.
//
// The part's frame has its origin at the vertex, with z toward the tool. The
// tool's axis is the machine's Z, and +Z leads away from the part. On a dual
// rotary table, A tilts about X and carries C, which turns about the table's
// own z. Both turn the part, right-handed.
package kinematics

import "math"

const radians = math.Pi / 180

// Point is a position in millimetres.
type Point struct {
	// XMM is along x. Default 0.
	XMM float64 `yaml:"x_mm"`
	// YMM is along y. Default 0.
	YMM float64 `yaml:"y_mm"`
	// ZMM is along z. Default 0.
	ZMM float64 `yaml:"z_mm"`
}

// Placement is where the part lies on the stage, or on the face of a rotary table.
type Placement struct {
	// XMM is the x of the part's centre. Default 0.
	XMM float64 `yaml:"x_mm"`
	// YMM is the y of the part's centre. Default 0.
	YMM float64 `yaml:"y_mm"`
	// RotationDeg turns the part anticlockwise about its centre. Default 0.
	RotationDeg float64 `yaml:"rotation_deg"`
}

// ToStage moves a point from the part's frame to the stage's.
func (pl Placement) ToStage(p Point) Point {
	p.XMM, p.YMM = turn(p.XMM, p.YMM, pl.RotationDeg)
	return Point{p.XMM + pl.XMM, p.YMM + pl.YMM, p.ZMM}
}

// ToPart is the inverse of ToStage.
func (pl Placement) ToPart(p Point) Point {
	p.XMM, p.YMM = turn(p.XMM-pl.XMM, p.YMM-pl.YMM, -pl.RotationDeg)
	return p
}

// Table is the geometry of a dual rotary table, measured with A and C at 0.
// A machine without one leaves all but the heights at 0.
type Table struct {
	// PivotXMM is the machine's X at the C axis. Default 0.
	PivotXMM float64 `yaml:"pivot_x_mm"`
	// PivotYMM is the machine's Y at the A axis. Default 0.
	PivotYMM float64 `yaml:"pivot_y_mm"`
	// PivotZMM is the machine's Z at the A axis, for a tool of no length. Default 0.
	PivotZMM float64 `yaml:"pivot_z_mm"`
	// COffsetMM is how far along +Y the C axis passes from the A axis. Default 0.
	COffsetMM float64 `yaml:"c_offset_mm"`
	// VertexHeightMM is the height of the part's vertex above the A axis. Default 0.
	VertexHeightMM float64 `yaml:"vertex_height_mm"`
	// ToolLengthMM is how far the tool's face lies below the machine's Z. Default 0.
	ToolLengthMM float64 `yaml:"tool_length_mm"`
}

// ToMachine is the X, Y and Z that put the tool on point p of the table.
func (t Table) ToMachine(p Point, aDeg, cDeg float64) Point {
	x, y := turn(p.XMM, p.YMM, cDeg)
	y, z := turn(y+t.COffsetMM, p.ZMM+t.VertexHeightMM, aDeg)
	return Point{x + t.PivotXMM, y + t.PivotYMM, z + t.PivotZMM + t.ToolLengthMM}
}

// ToTable is the inverse of ToMachine.
func (t Table) ToTable(p Point, aDeg, cDeg float64) Point {
	y, z := turn(p.YMM-t.PivotYMM, p.ZMM-t.PivotZMM-t.ToolLengthMM, -aDeg)
	x, y := turn(p.XMM-t.PivotXMM, y-t.COffsetMM, -cDeg)
	return Point{x, y, z - t.VertexHeightMM}
}

// Facing is the A and C that turn the surface's normal to the tool, at the point
// whose bearing on the table is bearingDeg and where the surface rises outward
// by slope. Every half turn of C has a solution, on alternate sides of the
// centre. It takes the one closest to nearCDeg, so C neither wraps nor flips
// when a path crosses the centre.
func Facing(bearingDeg, slope, nearCDeg float64) (aDeg, cDeg float64) {
	halfTurns := math.Round((nearCDeg - 90 + bearingDeg) / 180)
	aDeg = -math.Atan(slope) / radians
	if math.Mod(halfTurns, 2) != 0 {
		aDeg = -aDeg
	}
	return aDeg, 90 - bearingDeg + 180*halfTurns
}

// wholeDegrees holds the sine and cosine of each whole degree from −359 to 359.
var wholeDegrees = func() (table [2*360 - 1]struct{ sin, cos float64 }) {
	for i := range table {
		table[i].sin, table[i].cos = math.Sincos(math.Remainder(float64(i-359), 360) * radians)
	}
	return table
}()

// turn rotates (u, v) anticlockwise. Whole degrees come from a table and the rest from a
// short series, which is quicker than Sincos and loses no precision over days of turning.
func turn(u, v, deg float64) (float64, float64) {
	if deg == 0 {
		return u, v
	}
	whole := math.RoundToEven(deg)
	base, x := &wholeDegrees[int64(whole)%360+359], (deg-whole)*radians
	xx := x * x
	sinRest := x + x*xx*(-1.0/6+xx*(1.0/120))
	cosRest := 1 + xx*(-0.5+xx*(1.0/24-xx*(1.0/720)))
	sin, cos := base.sin*cosRest+base.cos*sinRest, base.cos*cosRest-base.sin*sinRest
	return u*cos - v*sin, u*sin + v*cos
}
