package dwell

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"math"
)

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

// Hash is a SHA-256, in hex, of the cells, the part and the spin. It does not
// depend on the job's name or on how its files were saved. Journals keep it, so
// its definition must not change.
func (j *Job) Hash() string {
	sum := sha256.New()
	var row []byte
	add := func(values ...float64) {
		row = row[:0]
		for _, v := range values {
			row = binary.LittleEndian.AppendUint64(row, math.Float64bits(unsigned0(v)))
		}
		sum.Write(row)
	}
	add(j.Part.DiameterMM, j.Part.RadiusMM, j.Part.Conic, j.SpinRPM)
	for _, c := range j.Program {
		add(float64(c.Pass), float64(c.Stroke), c.XMM, c.YMM, c.DwellS)
	}
	return hex.EncodeToString(sum.Sum(nil))
}
