package trajectory

// Axis is one of a machine's joints. X, Y and Z are in mm, A and C in degrees.
type Axis int

// The joints. Axes is their number.
const (
	X Axis = iota
	Y
	Z
	A
	C
	Axes
)

// String is the axis's name in a profile.
func (a Axis) String() string { return "xyzac"[a : a+1] }

// Unit is "mm" or "deg".
func (a Axis) Unit() string {
	if a >= A {
		return "deg"
	}
	return "mm"
}

// Vector has one value a joint; those of absent joints stay 0.
type Vector [Axes]float64

// Limits bound one joint, in its own unit and seconds. The zero value is an absent joint.
type Limits struct {
	// Min and Max are infinite on an endless axis.
	Min, Max           float64
	Speed, Accel, Jerk float64
}

// Present reports whether the machine has this joint.
func (l Limits) Present() bool { return l.Speed > 0 }

// Order is a derivative of position.
type Order int

// The derivatives that have a limit.
const (
	Speed Order = iota + 1
	Accel
	Jerk
)

// Binding names one limit of one joint. The zero value names none.
type Binding struct {
	Axis  Axis
	Order Order
}

// String is the limit's key in a profile, such as "axes.x.accel_mm_s2".
func (b Binding) String() string {
	if b.Order == 0 {
		return ""
	}
	name, per := [...]string{"speed", "accel", "jerk"}, [...]string{"s", "s2", "s3"}
	return "axes." + b.Axis.String() + "." + name[b.Order-1] + "_" + b.Axis.Unit() + "_" + per[b.Order-1]
}
