package safety

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"polishd/dwell"
	"polishd/dwell/input"
	"polishd/trajectory"
)

const (
	worstKept = 5
	// leastErrorS is the smallest miss that is listed among the worst.
	leastErrorS = 1e-6
)

// Report is what a job will do.
type Report struct {
	// Cells and Passes count the whole job; the rest covers what is left of it.
	Cells, Passes       int
	DurationS, CuttingS float64
	// DwellErrorPct is 100 × Σ|planned − asked| / Σ asked; 0 if no time is asked.
	DwellErrorPct float64
	// PassS is each pass's planned time with the process on.
	PassS []float64
	// Min and Max are the joints' range at the ends of the pieces.
	Min, Max trajectory.Vector
	// Worst lists the cells that miss their time by most, worst first.
	Worst []CellError
}

// CellError is a cell that does not get its time.
type CellError struct {
	// Cell counts from 0. Line is its row's line, or 0 for a computed cell.
	Cell, Line       int
	AskedS, PlannedS float64
	// Binds is the limit that is in the way.
	Binds trajectory.Binding
}

func (e CellError) String() string {
	s := fmt.Sprintf("line %d", e.Line)
	if e.Line == 0 {
		s = fmt.Sprintf("cell %d", e.Cell+1)
	}
	s += fmt.Sprintf(" asks %.4g s and gets %.4g s", e.AskedS, e.PlannedS)
	if e.Binds.Order != 0 {
		s += " (" + e.Binds.String() + " binds)"
	}
	return s
}

func (e CellError) missS() float64 { return math.Abs(e.PlannedS - e.AskedS) }

// tally builds a Report from the pieces of a plan.
type tally struct {
	Report
	job  *dwell.Job
	from trajectory.Place
	// open is the cell being counted, and pass its index in PassS.
	open           CellError
	pass           int
	askedS, errorS float64
}

func newTally(job *dwell.Job, from trajectory.Place, at trajectory.Vector) *tally {
	prog := job.Program
	t := &tally{job: job, from: from, open: CellError{Cell: from.Cell}}
	t.Report = Report{Cells: len(prog), Passes: prog.Passes(), Min: at, Max: at}
	t.PassS = make([]float64, t.Passes)
	t.pass = prog[:min(from.Cell+1, len(prog))].Passes() - 1
	return t
}

func (t *tally) add(p *trajectory.Piece, end *[trajectory.Axes][3]float64) {
	t.DurationS += p.DurationS
	for a := range end {
		if q := end[a][0]; q < t.Min[a] {
			t.Min[a] = q
		} else if q > t.Max[a] {
			t.Max[a] = q
		}
	}
	if p.Cutting {
		t.closeCells(p.From.Cell)
		t.open.PlannedS += p.DurationS
		t.open.Binds = p.Binds
	}
}

// closeCells counts every cell before next, those that got no piece too.
func (t *tally) closeCells(next int) {
	for prog := t.job.Program; t.open.Cell < next; {
		e := t.open
		row := &prog[e.Cell]
		e.Line, e.AskedS = int(row.Line), row.DwellS
		if e.Cell == t.from.Cell {
			e.AskedS = max(e.AskedS-t.from.SpentS, 0)
		} else if row.Pass != prog[e.Cell-1].Pass {
			t.pass++
		}
		t.PassS[t.pass] += e.PlannedS
		t.CuttingS += e.PlannedS
		t.askedS += e.AskedS
		t.errorS += e.missS()
		t.rank(e)
		t.open = CellError{Cell: e.Cell + 1}
	}
}

func (t *tally) rank(e CellError) {
	if e.missS() < leastErrorS {
		return
	}
	i := len(t.Worst)
	for i > 0 && t.Worst[i-1].missS() < e.missS() {
		i--
	}
	if i < worstKept {
		t.Worst = slices.Insert(t.Worst[:min(len(t.Worst), worstKept-1)], i, e)
	}
}

func (t *tally) finish() Report {
	if t.askedS > 0 {
		t.DwellErrorPct = 100 * t.errorS / t.askedS
	}
	return t.Report
}

// judge refuses a job whose cells miss their time by too much. What is left of a
// job may miss by as many seconds as the whole job might, so that it can be resumed.
func (t *tally) judge(rules Rules) error {
	totalS := t.job.Program.TotalS()
	if t.errorS <= max(totalS*rules.MaxDwellErrorPct/100, leastErrorS) {
		return nil
	}
	cause := fmt.Sprintf("the machine cannot give the cells their time: the dwell error is %.3g %%, above max_dwell_error_pct (%g)",
		t.DwellErrorPct, rules.MaxDwellErrorPct)
	if totalS == 0 {
		cause = "the job asks for no time at all, yet the tool would cut on its way"
	}
	worst := make([]string, len(t.Worst))
	for i, e := range t.Worst {
		worst[i] = e.String()
	}
	return &input.Error{File: t.job.File, Cause: cause + ". Worst cells: " + strings.Join(worst, ", "),
		Remedy: "lengthen the short dwells, use a weaker tool, or raise max_dwell_error_pct"}
}
