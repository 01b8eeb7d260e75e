// Package grbl drives a stage that runs Grbl 1.1 or grblHAL, over a serial port.
//
// Planned motion becomes G-code in four steps. The sampler cuts it into knots. The
// splitter joins knots into as few straight blocks as keep to the plan. The feed
// solver finds for each block the feed that gives it its time under the firmware's
// own ramps. The encoder writes the lines.
//
// Grbl has no clock and numbers no lines. Progress is read from its position, and
// times are those of the model. The S word of each line carries a bookmark, which
// outlives the host and tells Recover where the queue ran out.
package grbl
