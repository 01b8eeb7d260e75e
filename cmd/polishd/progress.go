package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"polishd/controller/api"
)

const barSteps = 1000

// progress is a bar on a terminal, and elsewhere a line for each tenth and each change of state.
type progress struct {
	w io.Writer
	// bar is nil where there is no terminal.
	bar  *progressbar.ProgressBar
	last api.State
}

func newProgress(w io.Writer) *progress {
	p := &progress{w: w}
	if file, ok := w.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(24),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionUseANSICodes(true))
	}
	return p
}

func (p *progress) show(s api.State) {
	line := fmt.Sprintf("%s, pass %d of %d, %s left", s.Phase, s.Pass, s.Passes, clockTime(s.RemainingS))
	if s.Notice != "" && s.Notice != p.last.Notice {
		p.finish()
		fmt.Fprintln(p.w, terminalText(s.Notice+"; "+s.Remedy))
	}
	switch {
	case p.bar != nil:
		p.bar.Describe(line)
		_ = p.bar.Set(int(s.Progress * barSteps))
	case s.Phase != p.last.Phase || int(10*s.Progress) != int(10*p.last.Progress):
		fmt.Fprintf(p.w, "%3.0f %%  %s\n", 100*s.Progress, line)
	}
	p.last = s
}

func (p *progress) finish() {
	if p.bar != nil {
		fmt.Fprintln(p.w)
	}
}

func clockTime(seconds float64) time.Duration {
	return time.Duration(math.Round(seconds)) * time.Second
}
