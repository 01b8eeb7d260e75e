package report

import (
	"polishd/dwell"
	"polishd/dwell/recipe"
	"polishd/dwell/solve"
	"polishd/dwell/surface"
)

// Job is a dwell program on a machine.
type Job struct {
	Name, Machine string
	// Program has at least one cell.
	Program dwell.Program
	// Plan is nil for a job that came with no map; NoPlan then says why.
	Plan   *recipe.Result
	NoPlan string
	// Follow reports, in order, each stretch of the planned motion with the process on.
	Follow func(each func(solve.Stretch)) error
}

// expose follows the planned motion, with each cell's time stretched to what it
// was given. Nil givenS keeps the planned times.
func (j Job) expose(model *solve.Model, givenS []float64) (*solve.Exposure, error) {
	exposure := model.NewExposure()
	var cell []solve.Stretch
	plannedS := 0.0
	flush := func() {
		for _, s := range cell {
			if givenS != nil {
				s.DurationS *= givenS[s.Cell] / plannedS
			}
			if s.DurationS > 0 {
				exposure.Add(s)
			}
		}
		cell, plannedS = cell[:0], 0
	}
	err := j.Follow(func(s solve.Stretch) {
		if len(cell) > 0 && cell[0].Cell != s.Cell {
			flush()
		}
		cell, plannedS = append(cell, s), plannedS+s.DurationS
	})
	flush()
	return exposure, err
}

// aperture has data where the figure counts; nil without a plan.
func (j Job) aperture() *surface.Map {
	if j.Plan == nil {
		return nil
	}
	return j.Plan.Model.Target
}

func (j Job) before() shown {
	return shown{"Before", "before", j.Plan.Model.Target.Without(j.Plan.Model.Free)}
}

// span is the cells from first up to, but not including, end.
type span struct{ first, end int }

func (j Job) passes() []span {
	var passes []span
	for i, cell := range j.Program {
		if i == 0 || cell.Pass != j.Program[i-1].Pass {
			passes = append(passes, span{first: i})
		}
		passes[len(passes)-1].end = i + 1
	}
	return passes
}

// cellColumns start each row of a table of cells, so that it reads as a dwell program too.
const cellColumns = "pass,stroke,x_mm,y_mm,dwell_s"

func (j Job) cellRow(i int, more ...float64) []float64 {
	c := j.Program[i]
	return append([]float64{float64(c.Pass), float64(c.Stroke), c.XMM, c.YMM, c.DwellS}, more...)
}

func column(n int, value func(k int) float64) []float64 {
	values := make([]float64, n)
	for k := range values {
		values[k] = value(k)
	}
	return values
}
