// Package trajectory turns a dwell program into jerk-limited motion in which each
// cell gets its time. It is pure: it has no I/O and no clock.
//
// A Route is a job on a machine, and its Plan streams Pieces. A cell's journey:
//
//   - walk.go lays legs, straight in the joints, along the program's segments.
//   - corner.go and spline.go round them into a path q(u) with continuous curvature.
//   - span.go turns the joints' limits into caps on the speed, acceleration and jerk of u.
//   - window.go holds the cells ahead, and finds backwards the speeds from which the tool can stop.
//   - timing.go finds u(t) for one cell, from estimate.go's end state, in closed form or by cruise.go's search.
//     Where that cannot settle, linger.go spends the time that is left.
//   - plan.go lays u(t) on q(u). Between strokes, travel.go moves the tool.
//
// Three invariants hold whatever the program asks:
//
//   - No state is taken without a ramp that leads from it to rest within the window
//     and within all caps (guard.go). When nothing better is found, the tool follows that ramp (chase.go).
//   - The speed of u is never negative: the tool does not reverse to use up time.
//   - A cell aims at its own time alone. A miss is never made up in a later cell.
//
// The weaknesses: caps take each term of a joint's jerk at its worst, so bends are
// slower than they need be; and cells are timed one at a time, so a program that
// only a near-optimal motion could follow gets small errors.
package trajectory
