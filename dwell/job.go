package dwell

// Job is a program with what a machine must know to run it.
type Job struct {
	// Name is the job as its user gave it: a folder or a CSV file.
	Name string
	// File is the dwell table that Cell.Line refers to.
	File    string
	Program Program
	Part    Part
	// SpinRPM is the speed of a pad; 0 leaves it to the machine's profile.
	SpinRPM float64
}
